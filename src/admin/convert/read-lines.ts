import { closeSync, openSync, readSync } from 'node:fs';
import { EXIT, errorCode, UserError } from '../../base/errors.ts';
import { describeFileError } from '../../base/files/folder.ts';
import { decodeText } from '../../base/text/decode.ts';

const MAX_BYTES = 1024 * 1024;

/** The lines of a config file as people save it, or of stdin for `-`. */
export function readLines(path: string): string[] {
  const text = decodeText(readBounded(path));
  if (text.includes('\0')) throw new UserError(`${path} is not a text file`, EXIT.usage);
  return text.split(/\r\n|\r|\n/);
}

function readBounded(path: string): Buffer {
  const buffer = Buffer.allocUnsafe(MAX_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = path === '-' ? 0 : openSync(path, 'r');
    for (let count = 1; count > 0 && length < buffer.length; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
  } catch (error) {
    if (errorCode(error) !== 'EACCES') throw new UserError(`${path} ${describeFileError(error)}`, EXIT.usage);
    throw new UserError(`${path} ${describeFileError(error)}; run this with sudo`, EXIT.permission);
  } finally {
    if (descriptor) closeSync(descriptor);
  }
  if (length > MAX_BYTES) throw new UserError(`${path} is larger than 1 MiB`, EXIT.usage);
  return buffer.subarray(0, length);
}
