import { closeSync, constants, openSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import { printable } from '../../base/text/printable.ts';
import { findProgram } from '../../system/process/find-program.ts';

/** The kernel reads no more of a `#!` line than this. */
const HEAD_BYTES = 256;
const SHELL = /^(ba|da|a|k|mk|z)?sh$/;
export const CRLF_PROBLEM = 'has Windows line ends (CRLF); convert it with dos2unix, or save it with LF';

/**
 * What is wrong with a script's `#!` line, in words that follow the file's name, or undefined if nothing is.
 * `path` is the PATH on which `env` would search, and `cwd` the script's working folder.
 */
export function interpreterProblem(file: string, path?: string, cwd?: string): string | undefined {
  const head = readHead(file, HEAD_BYTES) ?? '';
  if (head.startsWith('\xef\xbb\xbf#!')) return 'has a byte-order mark before its #!; save it as UTF-8 without one';
  if (/^((\xff\xfe)?#\0!|(\xfe\xff)?\0#\0!)/.test(head)) return 'is saved as UTF-16; save it as UTF-8';
  if (!head.startsWith('#!')) return undefined;
  const { line, interpreter, args, throughEnv, program } = parseShebang(head);
  if (interpreter === undefined) return undefined;
  // Perl and Python take a CR after their options, and anywhere else. A shell does not.
  if (line.endsWith('\r') && (program === undefined || program.endsWith('\r') || SHELL.test(basename(program)))) {
    return CRLF_PROBLEM;
  }
  const problem = lookFor(interpreter.includes('/') ? interpreter : `./${interpreter}`, path, cwd);
  if (problem !== undefined || !throughEnv || program === undefined) return problem;
  if (args[0] === program && args.length > 1) {
    return `asks env for "${printable(args.join(' '))}" as one name; write "env -S" to pass options`;
  }
  // With variables or further options, env may search elsewhere.
  return args[0] === program || (args[0] === '-S' && args[1] === program) ? lookFor(program, path, cwd) : undefined;
}

interface Shebang {
  line: string;
  interpreter?: string;
  args: string[];
  throughEnv: boolean;
  /** The interpreter, or the one that `env` is asked for. */
  program?: string;
}

/** `head` starts with `#!`, and has a character for each byte. */
export function parseShebang(head: string): Shebang {
  const [line = ''] = Buffer.from(head.slice(2, HEAD_BYTES), 'latin1').toString().split('\n', 1);
  const [interpreter, ...args] = line.split(/[ \t]+/).filter(Boolean);
  const throughEnv = interpreter !== undefined && basename(interpreter) === 'env';
  return {
    line,
    interpreter,
    args,
    throughEnv,
    program: throughEnv ? args.find((word) => !/^-|=/.test(word)) : interpreter,
  };
}

function lookFor(interpreter: string, path: string | undefined, cwd: string | undefined): string | undefined {
  const { problem } = findProgram(interpreter, path, cwd);
  if (problem === undefined) return undefined;
  const missing = interpreter.includes('/') ? 'does not exist' : 'is not on the PATH';
  const state = problem === 'EACCES' ? 'may not be run' : missing;
  return `needs the interpreter ${printable(interpreter)}, which ${state}; install it or correct the #! line`;
}

/** The start of a file, a character for each byte. Undefined if it cannot be read. */
export function readHead(file: string, bytes: number): string | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    const head = Buffer.alloc(bytes);
    return head.toString('latin1', 0, readSync(fd, head));
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
