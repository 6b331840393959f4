import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import { createContext, Script } from 'node:vm';
import zlib from 'node:zlib';
import { errorCode, UserError } from '../../base/errors.ts';
import { formatSize } from '../../base/text/quantity.ts';
import type { HttpReply } from './http.ts';

const PATTERN_MS = 250;

let matcher: { script: Script; context: Record<string, unknown> } | undefined;

type Decompress = (bytes: Buffer, options: zlib.ZlibOptions, done: zlib.CompressCallback) => void;

/** Node 20 has no zstd. */
const DECOMPRESSORS = new Map<string, Decompress | undefined>([
  ['gzip', zlib.gunzip],
  ['x-gzip', zlib.gunzip],
  // Some servers leave out the zlib header.
  ['deflate', (bytes, ...rest) => (hasZlibHeader(bytes) ? zlib.inflate : zlib.inflateRaw)(bytes, ...rest)],
  ['br', zlib.brotliDecompress],
  ['zstd', (zlib as { zstdDecompress?: Decompress }).zstdDecompress],
]);
/** As many as curl undoes. */
const MAX_ENCODINGS = 5;
const BYTE_ORDER_MARKS = new Map([
  ['efbb', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
]);
const DECLARED_CHARSET = /<(?:meta\s[^<>]*charset|\?xml\s[^<>]*encoding) ?= ?["']?(?!utf-16)([\w-]+)/i;

/** The body without its Content-Encoding, or what is wrong with it. Throws UserError if this Node cannot undo that. */
export async function decompressedBody(
  { headers, body }: Pick<HttpReply, 'headers' | 'body'>,
  maxBytes: number,
): Promise<Buffer | string> {
  // Like a browser, it passes over names that are no compression, such as `identity` or `UTF-8`.
  const names = (headers['content-encoding'] ?? '').toLowerCase().split(',');
  const encodings = names.map((name) => name.trim()).filter((name) => DECOMPRESSORS.has(name));
  if (encodings.length > MAX_ENCODINGS) return `the body is compressed more than ${MAX_ENCODINGS} times`;
  let bytes = body;
  for (const name of body.length === 0 ? [] : encodings.reverse()) {
    const decompress = DECOMPRESSORS.get(name);
    if (decompress === undefined) {
      throw new UserError(`this Node cannot read a body in ${name}; send "Accept-Encoding: gzip"`);
    }
    try {
      bytes = await promisify(decompress)(bytes, { maxOutputLength: maxBytes });
    } catch (error) {
      if (errorCode(error) !== 'ERR_BUFFER_TOO_LARGE') return `the body is not valid ${name}`;
      return `the body goes on past max_size, ${formatSize(maxBytes)}, once it is decompressed`;
    }
  }
  return bytes;
}

function hasZlibHeader(bytes: Buffer): boolean {
  return bytes.length >= 2 && (bytes.readUInt8(0) & 15) === 8 && bytes.readUInt16BE(0) % 31 === 0;
}

/** The body in the character set that a browser would choose: by its first bytes, the header, the page, or a guess. */
export function bodyText({ headers, body }: Pick<HttpReply, 'headers' | 'body'>): string {
  const charset =
    BYTE_ORDER_MARKS.get(body.toString('hex', 0, 2)) ??
    /charset="?([\w-]+)/i.exec(headers['content-type'] ?? '')?.[1] ??
    (isUtf8(body) ? 'utf-8' : DECLARED_CHARSET.exec(body.toString('latin1', 0, 1024))?.[1]);
  try {
    return charset === undefined ? guessedText(body) : new TextDecoder(charset).decode(body);
  } catch {
    return body.toString();
  }
}

/** A page in UTF-8 may hold a stray byte. Latin-1 text hardly ever holds a valid sequence of UTF-8. */
function guessedText(body: Buffer): string {
  const text = body.toString();
  return /[\u0080-\ufffc]/.test(text) ? text : new TextDecoder('windows-1252').decode(body);
}

/** Throws UserError if the match takes too long. Only a script's timeout can stop a pattern that backtracks. */
export function matchesInTime(source: string, text: string): boolean {
  matcher ??= { script: new Script('pattern.test(text)'), context: createContext({}) };
  const { script, context } = matcher;
  Object.assign(context, { pattern: new RegExp(source, 'm'), text });
  try {
    return script.runInContext(context, { timeout: PATTERN_MS });
  } catch {
    throw new UserError(`the pattern in "matches" was cut off after ${PATTERN_MS}ms; simplify it, or use "contains"`);
  } finally {
    context.text = undefined;
  }
}
