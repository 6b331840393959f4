// The spool is a file of records, one for each commit of routine results. A record is
//   a CRC-32 of the rest (4 bytes), the body's length (4), the generation (6), how the body is encoded (1),
//   and the body: a line of JSON that lists the results, and then a line of JSON for each of them.
// Numbers are big-endian. The database's table `spool` names the generation and the offset of the first record that
// it lacks. Those records end at the first one that is of another generation, or is not whole.
import { readSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateSync, inflateSync } from 'node:zlib';
import { decoding, NewerFormat, parseStored } from '../errors.ts';
import type { StagedResult } from '../results/write-own.ts';
import type { Database } from '../sqlite/database.ts';

const VERSION = 1;
const [LENGTH_AT, GENERATION_AT, ENCODING_AT, BODY_AT] = [4, 8, 14, 15];
const GENERATION_BYTES = ENCODING_AT - GENERATION_AT;
/** The last is deflated with the text of the previous deflated record as its dictionary. */
const [PLAIN, DEFLATED, CONTINUED] = [0, 1, 2];
export const MAX_SPOOL_BYTES: number = 2 * 1024 * 1024;

export interface SpoolPosition {
  generation: number;
  offset: number;
}

/** How far the spool has been written or read. */
export interface SpoolCursor extends SpoolPosition {
  /** The text of the last deflated record. */
  dictionary?: Buffer;
}

/** What a reader needs to know of a result without parsing it. Only a success has the last two. */
type Summary = [host: string, probe: string, time: number, countsAsLatest: boolean, day?: string, rank?: number];

let sharedBytes: Buffer | undefined;

export function spoolPath(stateDir: string): string {
  return join(stateDir, 'store.spool');
}

/** Random, so that a record that is left from any earlier time is never taken for a new one. */
export function newGeneration(): number {
  return Math.floor(Math.random() * 256 ** GENERATION_BYTES);
}

/** Renews the cursor's dictionary, and leaves its offset. The bytes are valid until this module is called again. */
export function encodeRecord(results: readonly StagedResult[], cursor: SpoolCursor, shouldDeflate: boolean): Buffer {
  const summaries: Summary[] = [];
  let lines = '';
  for (const { host, probe, time, countsAsLatest, checkpoint, json } of results) {
    if (checkpoint === undefined) summaries.push([host, probe, time, countsAsLatest]);
    else summaries.push([host, probe, time, countsAsLatest, checkpoint.day, checkpoint.rank]);
    lines += `\n${json}`;
  }
  const text = JSON.stringify(summaries) + lines;
  // A character takes at most 3 bytes, and deflating adds less than that leaves over.
  const bytes = space(BODY_AT + 3 * text.length);
  let length: number;
  if (shouldDeflate) {
    const { dictionary } = cursor;
    cursor.dictionary = Buffer.from(text);
    length = deflateSync(cursor.dictionary, { dictionary, windowBits: 14, memLevel: 5, chunkSize: 2048 }).copy(
      bytes,
      BODY_AT,
    );
    bytes[ENCODING_AT] = dictionary === undefined ? DEFLATED : CONTINUED;
  } else {
    length = bytes.write(text, BODY_AT);
    bytes[ENCODING_AT] = PLAIN;
  }
  bytes.writeUInt32BE(length, LENGTH_AT);
  bytes.writeUIntBE(cursor.generation, GENERATION_AT, GENERATION_BYTES);
  bytes.writeUInt32BE(crc32(bytes.subarray(LENGTH_AT, BODY_AT + length)));
  return bytes.subarray(0, BODY_AT + length);
}

/**
 * Adds to `results` those of the records from a cursor on, and moves the cursor past them. After `limit` characters
 * it stops where no later record needs the dictionary.
 */
export function readRecords(fd: number, cursor: SpoolCursor, results: StagedResult[], limit = Infinity): void {
  for (let characters = 0, record = readRecord(fd, cursor); record !== undefined; record = readRecord(fd, cursor)) {
    const encoding = record[ENCODING_AT];
    if (characters >= limit && (encoding === DEFLATED || cursor.dictionary === undefined)) return;
    let body = record.subarray(BODY_AT);
    if (encoding !== PLAIN) {
      const { dictionary } = cursor;
      body = decoding('a spooled record', () => inflateSync(body, { dictionary }));
      cursor.dictionary = body;
    }
    const lines = body.toString().split('\n');
    let line = 0;
    for (const [host, probe, time, countsAsLatest, day, rank = 0] of parseStored<Summary[]>(lines[0] as string)) {
      const checkpoint = day === undefined ? undefined : { day, rank };
      results.push({ host, probe, time, json: lines[++line] as string, countsAsLatest, checkpoint });
    }
    characters += body.length;
    cursor.offset += record.length;
  }
}

/** Undefined if the database has all that was ever spooled, and no daemon is adding to that. */
export function readPosition(db: Database, path: string): SpoolPosition | undefined {
  if (db.number("SELECT count(*) FROM sqlite_schema WHERE name = 'spool'") === 0) return undefined;
  const row = db.get<SpoolPosition & { version: number }>('SELECT version, generation, start AS offset FROM spool');
  if (row !== undefined && row.version > VERSION) throw new NewerFormat(path, row.version, VERSION);
  return row && { generation: row.generation, offset: row.offset };
}

export function writePosition(db: Database, position: SpoolPosition | undefined): void {
  db.exec(`CREATE TABLE IF NOT EXISTS spool (version INTEGER NOT NULL, generation INTEGER NOT NULL, start INTEGER NOT NULL);
    DELETE FROM spool`);
  if (position !== undefined)
    db.run('INSERT INTO spool VALUES (?, ?, ?)', VERSION, position.generation, position.offset);
}

export function isSamePosition(a: SpoolPosition | undefined, b: SpoolPosition | undefined): boolean {
  return a?.generation === b?.generation && a?.offset === b?.offset;
}

function readRecord(fd: number, { generation, offset }: SpoolPosition): Buffer | undefined {
  const hasGeneration = (bytes: Buffer): boolean => bytes.readUIntBE(GENERATION_AT, GENERATION_BYTES) === generation;
  const head = space(BODY_AT);
  if (readSync(fd, head, 0, BODY_AT, offset) < BODY_AT || !hasGeneration(head)) return undefined;
  const size = BODY_AT + head.readUInt32BE(LENGTH_AT);
  if (size > MAX_SPOOL_BYTES) return undefined;
  const record = space(size).subarray(0, size);
  // The daemon may have written over the record since its head was read.
  const isThere = readSync(fd, record, 0, size, offset) === size && hasGeneration(record);
  return isThere && record.readUInt32BE() === crc32(record.subarray(LENGTH_AT)) ? record : undefined;
}

/** Allocating a buffer for each record would cost more than writing it. */
function space(bytes: number): Buffer {
  sharedBytes ??= Buffer.allocUnsafeSlow(128 * 1024);
  return bytes <= sharedBytes.length ? sharedBytes : Buffer.allocUnsafeSlow(bytes);
}
