import { resolve } from 'node:path';
import { printable, shorten } from '../../base/text/printable.ts';
import type { RunError, StackFrame } from '../../model/result.ts';
import { errorAt } from './side-channel-records.ts';

/** An uncaught exception, as its interpreter printed it. */
export interface Crash {
  exception: string;
  /** Innermost first. */
  stack: StackFrame[];
}

const MAX_LINES = 200;
const MAX_LINE_LENGTH = 1000;
const MAX_FRAMES = 16;
/** After more lines than this, the traceback was logged by a program that went on. */
const MAX_EXCEPTION_LINES = 6;
const PYTHON_FRAME = /^ {2}File "(.+)", line (\d{1,9})(?:, in (.+))?$/;
const PYTHON_EXCEPTION = /^[A-Za-z_][\w.<>]*(: |$)/;
const NODE_FRAME = /^ +at (?:async )?(?:(.+?) \()?((?:file:\/\/)?\/.+):(\d{1,9}):\d+\)?(?: \{)?$/;
const LIBRARY = /\/(node_modules|site-packages|dist-packages|lib(64)?\/python[\d.]+)\//;

/** The Python or Node.js crash that this output ends with, if it does. Relative paths start at `cwd`. */
export function readCrash(output: string, cwd = '/'): Crash | undefined {
  const lines = output
    .trimEnd()
    .split('\n')
    .slice(-MAX_LINES)
    .map((line) => line.slice(0, MAX_LINE_LENGTH));
  const crash = /^Node\.js v\d/.test(lines.at(-1) ?? '') ? readNodeCrash(lines) : readTraceback(lines, cwd);
  return crash && { exception: printable(shorten(crash.exception, 300)), stack: crash.stack };
}

/** Names the innermost line of the user's own code, since that is the one that they can change. */
export function crashLocation({ exception, stack }: Crash): Partial<RunError> {
  const own = stack.findIndex(({ file }) => !LIBRARY.test(file));
  const [first, ...callers] = stack.slice(Math.max(own, 0)).slice(0, MAX_FRAMES);
  return first === undefined ? { message: exception } : errorAt({ stack: [first, ...callers] }, exception);
}

function readTraceback(lines: string[], cwd: string): Crash | undefined {
  const lastFrame = lines.findLastIndex((line) => PYTHON_FRAME.test(line));
  const end = lines.findIndex((line, index) => index > lastFrame && /^\S/.test(line));
  const exception = lines[end] ?? '';
  if (lastFrame < 0 || lines.length - end > MAX_EXCEPTION_LINES || !PYTHON_EXCEPTION.test(exception)) return undefined;
  // Of chained exceptions, only the last one ended the program.
  const start = lines.findLastIndex((line, index) => index < lastFrame && /^\S/.test(line));
  const stack = lines.slice(start + 1, end).flatMap((text) => {
    const [, file, line, name = '<module>'] = PYTHON_FRAME.exec(text) ?? [];
    if (file === undefined || file.startsWith('<')) return [];
    return { file: resolve(cwd, file), line: Number(line), function: name };
  });
  return { exception, stack: stack.reverse() };
}

/** Node prints `FILE:LINE`, that line with a caret below it, the error with its stack, and its own version. */
function readNodeCrash(lines: string[]): Crash | undefined {
  const caret = lines.findLastIndex((line) => /^\s*\^+\s*$/.test(line));
  const rest = lines.slice(caret + 1, -1);
  const named = rest.findIndex((line) => /^\[?\w*(Error|Exception|Rejection)\b/.test(line));
  const at = named < 0 && caret >= 0 ? rest.findIndex((line) => line.trim() !== '') : named;
  const exception = rest[at]?.replace(/ \{$/, '');
  if (exception === undefined) return undefined;
  const stack = rest.slice(at + 1).flatMap((text) => {
    const [, name = '<anonymous>', file, line] = NODE_FRAME.exec(text) ?? [];
    return file === undefined ? [] : { file: pathOf(file), line: Number(line), function: name };
  });
  // A syntax error, and a thrown value that is no Error, have their place only in the heading.
  const [, file, line] = /^((?:file:\/\/)?\/.+):(\d{1,9})$/.exec(lines[caret - 2] ?? '') ?? [];
  if (file !== undefined && (stack.length === 0 || exception.startsWith('SyntaxError'))) {
    stack.unshift({ file: pathOf(file), line: Number(line), function: '<anonymous>' });
  }
  return { exception, stack };
}

function pathOf(pathOrUrl: string): string {
  if (!pathOrUrl.startsWith('file://')) return pathOrUrl;
  const path = pathOrUrl.slice('file://'.length);
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}
