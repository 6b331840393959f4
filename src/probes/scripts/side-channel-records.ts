import { basename, resolve } from 'node:path';
import { shorten } from '../../base/text/printable.ts';
import type { RunError, StackFrame } from '../../model/result.ts';

const MAX_FIELD = 2000;

/** A command of a script, and the calls that led to it, innermost first. */
export interface SourceLocation {
  command?: string;
  stack: [StackFrame, ...StackFrame[]];
}

/**
 * The fields of each whole record. A NUL comes before each field and a line break after the last. No shell string
 * holds a NUL, and the writers send a line break as 0x1e, so a script's text cannot start a field or a record.
 */
export function splitRecords(bytes: Buffer): string[][] {
  return bytes
    .toString('utf8')
    .split('\n')
    .slice(0, -1)
    .filter((line) => line.startsWith('\0') && line.endsWith('\0'))
    .map((line) =>
      line
        .slice(1, -1)
        .replaceAll('\x1e', '\n')
        .split('\0')
        .map((field) => shorten(field, MAX_FIELD)),
    );
}

export function wholeNumber(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,9}$/.test(text) ? Number(text) : undefined;
}

/** Makes paths absolute. A path keeps the meaning that it first had, since a script may change its folder. */
export class ScriptFiles {
  readonly #known = new Map<string, string>();
  /** The working folder when the script last sourced a file, whose functions it may call from elsewhere. */
  sourcedFrom: string | undefined;

  absolute(path: string, folder = '/'): string {
    const file = this.#known.get(path) ?? resolve('/', this.sourcedFrom ?? folder, path);
    this.#known.set(path, file);
    return file;
  }

  known(path: string): string | undefined {
    return this.#known.get(path);
  }
}

/** Reads the working folder, then bash's BASH_SOURCE, FUNCNAME and BASH_LINENO, without the library's own calls. */
export function readStack(
  [folder, ...fields]: string[],
  files: ScriptFiles,
  library: string,
): SourceLocation['stack'] | undefined {
  const count = Math.floor(fields.length / 3);
  const frames: StackFrame[] = [];
  for (let index = 0; index < Math.min(count, 16); index++) {
    const file = files.absolute(fields[index] ?? '', folder);
    const line = wholeNumber(fields[2 * count + index]);
    if (line !== undefined && file !== library) frames.push({ file, line, function: fields[count + index] ?? '' });
  }
  const [first, ...rest] = frames;
  return first && [first, ...rest];
}

export function fileAndLine({ file, line }: Pick<StackFrame, 'file' | 'line'>): string {
  return `${basename(file)}:${line}`;
}

export function errorAt({ command, stack }: SourceLocation, what: string): Partial<RunError> {
  return { message: `${fileAndLine(stack[0])}: ${what}`, ...stack[0], ...(command && { command }), stack };
}
