import { printable, shorten } from '../../base/text/printable.ts';
import type { RunError } from '../../model/result.ts';
import type { Exit } from '../../system/process/launcher.ts';
import { signalName } from '../../system/process/reaper.ts';
import { programFileError, type SearchPath } from './start-failure.ts';

/** How a program failed, and what it said. */
export interface FailedExit {
  exit: Exit;
  outOfMemory: boolean;
  stdout: string;
  stderr: string;
  /** The failing line of a bash script, or the message of its `die`. */
  location: Partial<RunError> | undefined;
}

const NOT_EXECUTABLE = 126;
const NOT_FOUND = 127;
const SIGNAL_BASE = 128;
const LAST_SIGNAL = 31;
const MAX_QUOTE = 300;

const SIGNAL_WORDS: Record<string, string> = {
  SIGHUP: 'hangup',
  SIGINT: 'interrupt',
  SIGILL: 'illegal instruction',
  SIGABRT: 'abort',
  SIGBUS: 'bus error',
  SIGFPE: 'arithmetic error',
  SIGSEGV: 'segmentation fault',
  SIGPIPE: 'broken pipe',
  SIGALRM: 'its own alarm',
  SIGXCPU: 'CPU time limit',
  SIGXFSZ: 'file size limit',
  SIGSYS: 'forbidden system call',
};

/** How dash and bash name a command that they could not run. */
const SHELL_ERROR =
  /: (?:line )?\d+: (?:exec: )?([^:]+): (?:(?:command )?not found|No such file|Permission denied|Is a directory|cannot execute|[^:]+: bad interpreter)/;

/** Describes why a program failed. `run` is the probe's command. */
export function describeExit(failure: FailedExit, run: string | string[], search: SearchPath | undefined): RunError {
  const { exit, location, outOfMemory } = failure;
  const status = exit.kind === 'exited' ? { exit_code: exit.code } : { signal: exit.signal };
  const fileError = exit.kind === 'exited' && search ? fileProblem(exit.code, failure, run, search) : undefined;
  if (fileError !== undefined && location?.message === undefined) return { ...fileError, ...status };
  // A script that says `die 130 "…"` means its own code, not a signal.
  const isOwnCode = location?.message !== undefined && location.command === undefined && fileError === undefined;
  const meaning = isOwnCode ? undefined : (fileError ?? meaningOf(exit, outOfMemory));
  const opening = location?.message ?? (exit.kind === 'exited' ? `exited ${exit.code}` : undefined);
  const lastOutput = location?.message === undefined ? quote(failure) : undefined;
  const isRepeated = meaning?.kind === 'not_found' && opening?.endsWith('not found');
  const message = [opening, isRepeated ? undefined : meaning?.message, lastOutput].filter(Boolean).join(': ');
  return { kind: 'exit', ...meaning, ...location, ...status, message };
}

function meaningOf(exit: Exit, outOfMemory: boolean): RunError | undefined {
  if (outOfMemory) return { kind: 'out_of_memory', message: 'killed for lack of memory', signal: 'SIGKILL' };
  if (exit.kind === 'signalled') return killedBy(exit.signal, 'killed');
  if (exit.code === NOT_FOUND) return { kind: 'not_found', message: 'a command was not found' };
  if (exit.code === NOT_EXECUTABLE) return { kind: 'not_executable', message: 'a command could not be run' };
  const signal = exit.code - SIGNAL_BASE;
  return signal > 0 && signal <= LAST_SIGNAL ? killedBy(signalName(signal), 'a command was killed') : undefined;
}

function killedBy(signal: string, verb: string): RunError {
  const words = SIGNAL_WORDS[signal];
  return { kind: 'signal', message: `${verb} by ${signal}${words === undefined ? '' : ` (${words})`}`, signal };
}

/** A problem with the program's own file, or with that of the command which a shell could not run. */
function fileProblem(
  code: number,
  { stderr }: FailedExit,
  run: string | string[],
  search: SearchPath,
): RunError | undefined {
  const couldNotRun = code === NOT_FOUND || code === NOT_EXECUTABLE;
  if (typeof run === 'string') {
    // Of a command line, the first word may be a builtin, and its failure is the line's only if it stands alone.
    const firstWord = /^\s*([\w./+-]+)(\s|$)/.exec(run)?.[1];
    const fileError =
      firstWord && (couldNotRun || !/[;&|\n]/.test(run.trim())) ? programFileError(firstWord, search) : undefined;
    if (fileError?.kind === 'bad_interpreter') return fileError;
  } else {
    const fileError = programFileError(run[0] ?? '', search);
    if (fileError !== undefined) return fileError;
  }
  const named = couldNotRun ? SHELL_ERROR.exec(lastLine(stderr).slice(0, MAX_QUOTE))?.[1] : undefined;
  if (named === undefined) return undefined;
  // After a change of folder, a relative path no longer says which file was meant.
  const mayHaveMoved = typeof run !== 'string' || /\bcd\s/.test(run);
  return mayHaveMoved && /^[^/].*\//.test(named) ? undefined : programFileError(named, search);
}

/** The last line of stderr, or else of stdout. */
function quote({ stderr, stdout }: FailedExit): string {
  return printable(shorten(lastLine(stderr) || lastLine(stdout), MAX_QUOTE));
}

function lastLine(text: string): string {
  const trimmed = text.trimEnd();
  return trimmed.slice(trimmed.lastIndexOf('\n') + 1).trim();
}
