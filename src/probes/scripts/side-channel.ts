import { join } from 'node:path';
import { INSTALL_ROOT } from '../../base/folders.ts';
import type { Program } from '../../model/config.ts';
import type { RunError, Warning } from '../../model/result.ts';
import { BashTrace } from './bash-trace.ts';
import { failingLineFromStderr, findFailingLine, warningsOf } from './failing-line.ts';
import { addLibraryRecord, type LibraryReport } from './side-channel-library.ts';
import { errorAt, readStack, ScriptFiles, splitRecords, wholeNumber } from './side-channel-records.ts';

/** What lib/diagnose.bash and lib/probe.sh told the agent during one attempt. */
export interface SideChannel extends LibraryReport {
  /** Where the script ended, unless it exited 0. */
  failure?: Partial<RunError>;
  warnings: Warning[];
}

export interface ScriptEnd {
  /** Absent when a signal ended it, as at a timeout. */
  exitCode?: number;
  stderr: string;
  /** The end of the side channel was dropped. */
  cut: boolean;
}

const LIBRARY = join(INSTALL_ROOT, 'lib/probe.sh');
const DIAGNOSIS = join(INSTALL_ROOT, 'lib/diagnose.bash');
const MAX_WARNINGS = 20;
/** The other records only say where a script was, which does not matter once it has succeeded. */
const NOTABLE_RECORD = /(^|\n)\0(?!run\0|script\0)/;

/** The variables that lead a script to the shell library, and both it and the diagnosis to the descriptor `fd`. */
export function sideChannelEnvironment(program: Program, fd: number): Record<string, string> {
  const library = { PROBE_LIB: LIBRARY, PROBE_CHANNEL_FD: String(fd) };
  if (!program.diagnose || Object.hasOwn(program.env, 'BASH_ENV')) return library;
  const { run } = program;
  const command = typeof run === 'string' ? run.trim() : run.join(' ');
  const isList = (typeof run === 'string' || run.includes('-c')) && /[;|\n]|&&/.test(command.replace(/^cd \S+ &&/, ''));
  return {
    ...library,
    // Bash expands this variable's value as if it stood in double quotes.
    BASH_ENV: DIAGNOSIS.replace(/[$`\\]/g, '\\$&'),
    PROBE_DIAGNOSE: command.slice(0, 4096),
    ...(isList && { PROBE_DIAGNOSE_PART: 'yes' }),
  };
}

export function readSideChannel(bytes: Buffer, end: ScriptEnd): SideChannel {
  const report: LibraryReport = { steps: [], samples: [], logs: [] };
  if (end.exitCode === 0 && !NOTABLE_RECORD.test(bytes.toString('latin1'))) return { ...report, warnings: [] };
  const files = new ScriptFiles();
  const trace = new BashTrace();
  const dieCalls: Partial<RunError>[] = [];
  let part = false;
  let untraced = false;
  for (const record of splitRecords(bytes)) {
    const [kind, ...fields] = record;
    if (kind === 'run' || kind === 'failed') {
      const stack = readStack(fields.slice(5), files, LIBRARY);
      if (stack) trace.add(kind, fields, stack, fields[6] === LIBRARY);
      if (/^(\.|source) /.test(fields[4] ?? '')) files.sourcedFrom = fields[5];
    } else if (kind === 'script') {
      files.absolute(fields[0] ?? '', fields[1]);
      part = Boolean(fields[2]);
    } else if (kind === 'own_error_trap') trace.ownErrorTrap = true;
    else if (kind === 'blind' || kind === 'sighted') untraced = kind === 'blind';
    else if (kind === 'die') dieCalls.push(readDieCall(fields, files));
    else addLibraryRecord(report, record);
  }
  const traced =
    end.exitCode === 0 || untraced || end.cut
      ? undefined
      : findFailingLine(trace.commands, end.exitCode, part, end.stderr);
  const located = (end.exitCode ? failingLineFromStderr(end.stderr, end.exitCode, files, traced) : undefined) ?? traced;
  const fatalDie = end.exitCode ? dieCalls.findLast(({ exit_code }) => exit_code === end.exitCode) : undefined;
  const failure = fatalDie ?? located?.error;
  const warnings = [
    ...warningsOf(trace.failures.filter((each) => each !== located?.failure)),
    // In a subshell, `die` may end no more than that subshell.
    ...dieCalls
      .filter((each) => each !== fatalDie)
      .map(({ message = '', file, line, exit_code }) => ({ message, file, line, exit_code })),
  ];
  const distinct = [...new Map(warnings.map((warning) => [warning.message, warning])).values()];
  return { ...report, ...(failure && { failure }), warnings: distinct.slice(0, MAX_WARNINGS) };
}

function readDieCall([code, message = '', kind, ...location]: string[], files: ScriptFiles): Partial<RunError> {
  const stack = readStack(location, files, LIBRARY);
  return {
    ...(stack ? errorAt({ stack }, message) : { message }),
    exit_code: wholeNumber(code),
    ...(kind === 'missing_dependency' && { kind }),
  };
}
