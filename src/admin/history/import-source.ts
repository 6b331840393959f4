import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { errorCode, UserError } from '../../base/errors.ts';
import { decodeText } from '../../base/text/decode.ts';

const MAX_FILE_BYTES = 256 * 1024 * 1024;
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
      return asText(readAll(fd));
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
  for (let total = 0; Math.max(size, total) <= MAX_FILE_BYTES; ) {
    const length = readSync(fd, chunk);
    if (length === 0) return Buffer.concat(chunks);
    chunks.push(Buffer.from(chunk.subarray(0, length)));
    total += length;
  }
  throw new UserError('it is larger than 256 MiB; split it');
}

function asText(bytes: Buffer): string {
  const start = bytes.toString('latin1', 0, 4);
  if (start.startsWith('\x1f\x8b')) throw new UserError('it is compressed; use zcat FILE | probe-agent import -');
  if (start === 'PK\x03\x04') throw new UserError('it is a workbook or an archive; save it as CSV');
  return decodeText(bytes);
}
