import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { errorCode, UserError } from '../../base/errors.ts';
import { decodeText } from '../../base/text/decode.ts';

const MAX_FILE_BYTES = 256 * 1024 * 1024;
/** Room for the longest CSV row, in any encoding. */
const MAX_LINE_BYTES = 16 * 1024 * 1024;
const CHUNK_BYTES = 1024 * 1024;
const PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder; name the files in it',
};

/**
 * Opens a file now, with the caller's rights, and gives the function that reads it later. `-` is standard input.
 * That function throws a `UserError` for whatever went wrong in either step.
 */
export function openSource(file: string): () => string {
  const refusal = (error: unknown): unknown => {
    const code = errorCode(error);
    return code === undefined ? error : new UserError(PROBLEMS[code] ?? `it cannot be read (${code})`);
  };
  let fd: number;
  try {
    fd = file === '-' ? 0 : openSync(file, 'r');
  } catch (error) {
    return () => {
      throw refusal(error);
    };
  }
  return () => {
    try {
      return decodeText(readAll(fd));
    } catch (error) {
      throw refusal(error);
    } finally {
      if (fd !== 0) closeSync(fd);
    }
  };
}

function readAll(fd: number): Buffer {
  const { size } = fstatSync(fd);
  const chunks: Buffer[] = [];
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let lineBytes = 0;
  for (let total = 0; Math.max(size, total) <= MAX_FILE_BYTES; ) {
    const length = readSync(fd, chunk);
    if (length === 0) return Buffer.concat(chunks);
    const bytes = Buffer.from(chunk.subarray(0, length));
    if (total === 0) refuseArchive(bytes);
    chunks.push(bytes);
    const lastEnd = Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf('\r'));
    lineBytes = lastEnd < 0 ? lineBytes + length : length - lastEnd - 1;
    if (lineBytes > MAX_LINE_BYTES)
      throw new UserError('it has a line of more than 16 MiB; nothing in it was imported');
    total += length;
  }
  throw new UserError('it is larger than 256 MiB; split it');
}

function refuseArchive(bytes: Buffer): void {
  const start = bytes.toString('latin1', 0, 4);
  if (start.startsWith('\x1f\x8b')) throw new UserError('it is compressed; use zcat FILE | probe-agent import -');
  if (start === 'PK\x03\x04') throw new UserError('it is a workbook or an archive; save it as CSV');
}
