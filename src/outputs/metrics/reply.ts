import { pipeline, Readable } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import { exposition } from './exposition.ts';
import type { MetricsSource } from './source.ts';

const CHUNK_LENGTH = 64 * 1024;

export interface ScrapeReply {
  headers: Record<string, string>;
  body: Readable;
}

/** The answer to a scrape. It is written out only as fast as the scraper reads. */
export async function scrapeReply(source: MetricsSource, acceptEncoding = ''): Promise<ScrapeReply> {
  const headers = { 'content-type': 'text/plain; version=0.0.4; charset=utf-8', vary: 'accept-encoding' };
  const text = Readable.from(chunks(await exposition(source(Date.now()))), { objectMode: false });
  if (!/\bgzip\b(?!; ?q=0(?:\.0*)?(?:,|$))/i.test(acceptEncoding)) return { headers, body: text };
  // The pipeline hands a failure on to its last stream, whose reader deals with it.
  const body = pipeline(text, createGzip({ level: constants.Z_BEST_SPEED }), () => {});
  return { headers: { ...headers, 'content-encoding': 'gzip' }, body };
}

function* chunks(pieces: Iterable<string>): Generator<string> {
  let chunk = '';
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}
