import { basename } from 'node:path';
import { printable } from '../../base/text/printable.ts';
import { formatSize } from '../../base/text/quantity.ts';
import type { Format } from '../../model/config.ts';
import type { RunError } from '../../model/result.ts';
import type { ProcessEnd } from '../../system/process/process.ts';
import { detectFormat } from '../formats/auto.ts';
import { cleanText } from '../formats/lines.ts';

/**
 * The format to hold a fetched file to. `auto` would take a corrupt report for a message, which is a success, so
 * here the guess is binding, and the file's name helps it.
 */
export function fetchedFormat(path: string, format: Format, content: Buffer): Format {
  if (format !== 'auto') return format;
  const text = cleanText(content, false);
  const guess = detectFormat(text, 0, '');
  if (guess === 'lshw' || /lshw.*\.json$|^lshw[^.]*$/i.test(basename(path))) return 'lshw';
  return /\.json$/i.test(path) || /^\s*(\[\s*)?\{\s*("|$)/.test(text) ? 'json' : guess;
}

/** What makes a fetched file no report, whatever its format. */
export function fetchedFileError(path: string, { stdout, cut }: ProcessEnd, format: Format): RunError | undefined {
  const file = printable(path);
  if (cut) {
    const message = `${file} is larger than ${formatSize(stdout.length)}; raise max_output if that is right`;
    return { kind: 'bad_output', reason: 'file_too_large', message };
  }
  if (format === 'text') return undefined;
  if (stdout.length === 0) return { kind: 'bad_output', message: `${file} is empty` };
  // What a crash leaves of a file that was being written.
  const isHollow = stdout.subarray(-4).equals(Buffer.alloc(4));
  return isHollow ? { kind: 'bad_output', message: `${file} is damaged: it ends in NUL bytes` } : undefined;
}
