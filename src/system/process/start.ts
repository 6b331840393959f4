import { closeSync } from 'node:fs';
import { errorCode } from '../../base/errors.ts';
import { throwIfHung } from '../host/hung-paths.ts';
import { findProgram } from './find-program.ts';
import { type Exit, type Launch, type Launcher, type Pipe, systemError } from './launcher.ts';
import { MARK_VARIABLE, type Mark, nextMark } from './mark.ts';
import { NativeLauncher } from './native-launcher.ts';
import { bindSystemCalls } from './system-calls.ts';

export interface Command {
  /** A program without a slash is looked up on `env.PATH`. */
  argv: string[];
  /** The whole environment. */
  env: Record<string, string>;
  cwd?: string;
  /** Without it, stdin is /dev/null. */
  input?: string | Buffer;
  /** The number, above 3, of one more descriptor that the program can write to. */
  sideChannel?: number;
  /** The state of the agent that owns this run, for `endLeftovers`. */
  stateDir?: string;
}

/** A running program, with our ends of its pipes. */
export interface Started {
  pid: number;
  mark: Mark;
  stdin: number | undefined;
  stdout: number;
  stderr: number;
  sideChannel: number | undefined;
}

let chosen: Promise<Launcher> | undefined;

export function chooseLauncher(): Promise<Launcher> {
  chosen ??= loadLauncher();
  return chosen;
}

async function loadLauncher(): Promise<Launcher> {
  const calls = bindSystemCalls();
  return calls === undefined ? (await import('./portable-launcher.ts')).portableLauncher : new NativeLauncher(calls);
}

/** Throws an error with a system `code` if the program cannot start, and then leaves nothing open. */
export function start(launcher: Launcher, command: Command, onExit: (exit: Exit) => void): Started {
  const { argv, cwd, input, sideChannel } = command;
  const mark = nextMark(command.stateDir);
  const env = [`${MARK_VARIABLE}=${mark}`];
  for (const name in command.env) if (name !== MARK_VARIABLE) env.push(`${name}=${command.env[name]}`);
  // C would take a NUL for the end of the text, and run something else than was asked.
  if (argv.join('').includes('\0') || env.join('').includes('\0')) throw systemError('EINVAL');
  if (cwd !== undefined) throwIfHung(cwd);
  const file = programFile(launcher, command);

  const directions: ('input' | 'output')[] = ['output', 'output'];
  if (sideChannel !== undefined) directions.push('output');
  if (input !== undefined) directions.push('input');
  const pipes = launcher.pipes(directions);
  const stdin = input === undefined ? undefined : pipes.pop();
  const [stdout, stderr, side] = pipes as [Pipe, Pipe, Pipe?];
  const launch: Launch = {
    file,
    argv,
    env,
    cwd,
    mark,
    stdin: stdin?.read,
    stdout: stdout.write,
    stderr: stderr.write,
    extra: side === undefined || sideChannel === undefined ? undefined : { fd: side.write, as: sideChannel },
  };
  try {
    const pid = launchOrInterpret(launcher, launch, onExit);
    return { pid, mark, stdin: stdin?.write, stdout: stdout.read, stderr: stderr.read, sideChannel: side?.read };
  } catch (error) {
    closeAll(stdin?.write, stdout.read, stderr.read, side?.read);
    throw error;
  } finally {
    closeAll(stdin?.read, stdout.write, stderr.write, side?.write);
  }
}

function programFile(launcher: Launcher, { argv, env, cwd }: Command): string {
  const name = argv[0] ?? '';
  if (launcher.checksFile && name.startsWith('/')) {
    throwIfHung(name);
    return name;
  }
  const { file, problem } = findProgram(name, env.PATH, cwd);
  if (problem !== undefined) throw systemError(problem);
  return file;
}

/** A shell runs a text file that has no `#!` as a script of its own, and so does cron through it. */
function launchOrInterpret(launcher: Launcher, launch: Launch, onExit: (exit: Exit) => void): number {
  try {
    return launcher.launch(launch, onExit);
  } catch (error) {
    if (errorCode(error) !== 'ENOEXEC') throw error;
    // Left to itself, the shell also refuses a binary for another machine.
    const argv = ['sh', '-c', 'exec "$@"', 'sh', launch.file, ...launch.argv.slice(1)];
    return launcher.launch({ ...launch, file: '/bin/sh', argv }, onExit);
  }
}

function closeAll(...fds: (number | undefined)[]): void {
  for (const fd of fds) if (fd !== undefined) closeSync(fd);
}
