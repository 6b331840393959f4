import { isUtf8 } from 'node:buffer';

/** The text of a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1. */
export function decodeText(bytes: Buffer): string {
  return decode(bytes).replace(/^\uFEFF/, '');
}

/** A secret as it was saved or piped in: without the line ends that follow it. */
export function decodeSecret(bytes: Buffer): string {
  // Only the first of a run of line ends may begin a match, or each of them would be tried to the run's end.
  return decodeText(bytes).replace(/(?<![\r\n])[\r\n]+$/, '');
}

function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const pairs = bytes.subarray(0, bytes.length - (bytes.length % 2));
  // Text has no NUL, so one in the first two bytes is half of a UTF-16 character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return pairs.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) {
    return Buffer.from(pairs).swap16().toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString('utf8');
  // Line by line, so that one Latin-1 comment does not garble the UTF-8 around it.
  return bytes
    .toString('latin1')
    .split('\n')
    .map((line) => {
      const raw = Buffer.from(line, 'latin1');
      return isUtf8(raw) ? raw.toString('utf8') : line;
    })
    .join('\n');
}
