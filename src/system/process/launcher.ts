import type { Mark } from './mark.ts';

export type Exit = { kind: 'exited'; code: number } | { kind: 'signalled'; signal: string };

export interface Pipe {
  /** Never blocks, unless the pipe was made for the child's input. */
  read: number;
  write: number;
}

export interface Launch {
  /** The program's file, already looked up. */
  file: string;
  argv: string[];
  /** Each as `NAME=VALUE`. */
  env: string[];
  cwd: string | undefined;
  mark: Mark;
  /** Absent means /dev/null. */
  stdin: number | undefined;
  stdout: number;
  stderr: number;
  /** A descriptor of ours, and the number that it has in the child. */
  extra: { fd: number; as: number } | undefined;
}

/** A way to start programs. Its functions throw errors that have a system `code`. */
export interface Launcher {
  /** Whether `launch` itself throws the right error for a file that cannot be run. */
  checksFile: boolean;
  /** Real pipes, because /dev/stderr cannot be opened when it is one of the sockets that Node uses. */
  pipes(directions: ('input' | 'output')[]): Pipe[];
  /** Starts the program in a session of its own, and returns its pid. */
  launch(launch: Launch, onExit: (exit: Exit) => void): number;
  /** The processes below which all descendants of `leader` are. Undefined if they could be anywhere. */
  roots(leader: number, mark: Mark): number[] | undefined;
}

export function systemError(code: string): Error {
  return Object.assign(new Error(code), { code });
}
