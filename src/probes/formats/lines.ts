import { decodeText } from '../../base/text/decode.ts';

// Colours and cursor moves, titles and links, and the character set that `tput sgr0` selects.
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal escapes are made of them
const ESCAPES = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|\][^\x07\x1b\n]{0,2048}(?:\x07|\x1b\\)|[()][0-9A-Z])/g;

/** Output as well-formed text with plain line ends and no terminal escapes. */
export function cleanText(bytes: Buffer, cut: boolean): string {
  return decodeText(cut ? withoutHalfCharacter(bytes) : bytes)
    .replace(/\p{Cs}/gu, '\uFFFD')
    .replace(ESCAPES, '')
    .replace(/\r\n?/g, '\n');
}

/** Half a character would make the whole last line look like Latin-1. */
function withoutHalfCharacter(bytes: Buffer): Buffer {
  const tail = bytes.toString('latin1', Math.max(0, bytes.length - 3));
  const half = /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/.exec(tail);
  return bytes.subarray(0, bytes.length - (half?.[0].length ?? 0));
}

/** Each line that is not blank, trimmed, with its number. */
export function* lines(text: string): Generator<[line: string, number: number]> {
  for (let start = 0, number = 1; start < text.length; number++) {
    const found = text.indexOf('\n', start);
    const end = found < 0 ? text.length : found;
    const line = text.slice(start, end).trim();
    if (line !== '') yield [line, number];
    start = end + 1;
  }
}

/** The text before and after the first `mark`. Without one, there is nothing after. */
export function splitAt(text: string, mark: string): [before: string, after?: string] {
  const at = text.indexOf(mark);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + mark.length)];
}
