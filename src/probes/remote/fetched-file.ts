import { basename } from 'node:path';
import { printable } from '../../base/text/printable.ts';
import { formatSize } from '../../base/text/quantity.ts';
import type { Format } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { detectFormat } from '../formats/auto.ts';
import { cleanText } from '../formats/lines.ts';

/**
 * The format that a fetched file must have. `auto` would read a corrupt report as text and succeed, so here the format
 * is detected, with the help of the file's name, and then enforced.
 */
export function fetchedFormat(path: string, format: Format, content: Buffer): Format {
  if (format !== 'auto') return format;
  const text = cleanText(content, false);
  const guess = detectFormat(text, 0, '');
  if (guess === 'lshw' || /lshw.*\.json$|^lshw[^.]*$/i.test(basename(path))) return 'lshw';
  return /\.json$/i.test(path) || /^\s*(\[\s*)?\{\s*("|$)/.test(text) ? 'json' : guess;
}

/** The error for a fetched file that is too large, empty or damaged. */
export function fetchedFileError(path: string, { stdout, cut }: ProcessEnd, format: Format): RunError | undefined {
  const file = printable(path);
  if (cut) {
    const message = `${file} is larger than ${formatSize(stdout.length)}; raise max_output if that is right`;
    return { kind: 'bad_output', reason: 'file_too_large', message };
  }
  if (format === 'text') return undefined;
  if (stdout.length === 0) return { kind: 'bad_output', message: `${file} is empty` };
  // A file that was being written during a crash often ends in NUL bytes.
  const endsInNuls = stdout.subarray(-4).equals(Buffer.alloc(4));
  return endsInNuls ? { kind: 'bad_output', message: `${file} is damaged: it ends in NUL bytes` } : undefined;
}
