// The spool is a file of records, one for each commit of routine results. A record is
//   a CRC-32 of the rest (4 bytes), the body's length (4), the generation (6), whether the body is deflated (1),
//   and the body: a line of JSON that lists the results, and then a line of JSON for each of them.
// Numbers are big-endian. The database's table `spool` names the generation and the offset of the first record that
// it lacks. Those records end at the first one that is of another generation, or is not whole.
import { readSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { NewerFormat, parseStored } from '../errors.ts';
import { deflateRow, rowJson } from '../results/row.ts';
import type { StagedResult } from '../results/write-own.ts';
import type { Database } from '../sqlite/database.ts';

const VERSION = 1;
const [LENGTH_AT, GENERATION_AT, IS_DEFLATED_AT, BODY_AT] = [4, 8, 14, 15];
const GENERATION_BYTES = IS_DEFLATED_AT - GENERATION_AT;
export const MAX_SPOOL_BYTES: number = 2 * 1024 * 1024;

export interface SpoolPosition {
  generation: number;
  offset: number;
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

/** The bytes are valid until the next call of a function of this module. */
export function encodeRecord(results: readonly StagedResult[], generation: number, shouldDeflate: boolean): Buffer {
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
  const length = shouldDeflate ? deflateRow(text).copy(bytes, BODY_AT) : bytes.write(text, BODY_AT);
  bytes.writeUInt32BE(length, LENGTH_AT);
  bytes.writeUIntBE(generation, GENERATION_AT, GENERATION_BYTES);
  bytes[IS_DEFLATED_AT] = Number(shouldDeflate);
  bytes.writeUInt32BE(crc32(bytes.subarray(LENGTH_AT, BODY_AT + length)));
  return bytes.subarray(0, BODY_AT + length);
}

/** Adds to `results` those of the records from a position on, up to about `limit` characters. Gives where they end. */
export function readRecords(fd: number, from: SpoolPosition, results: StagedResult[], limit = Infinity): number {
  let { offset } = from;
  for (let characters = 0; characters < limit; ) {
    const head = space(BODY_AT);
    if (readSync(fd, head, 0, BODY_AT, offset) < BODY_AT) break;
    const size = BODY_AT + head.readUInt32BE(LENGTH_AT);
    if (head.readUIntBE(GENERATION_AT, GENERATION_BYTES) !== from.generation || size > MAX_SPOOL_BYTES) break;
    const bytes = space(size).subarray(0, size);
    if (readSync(fd, bytes, 0, size, offset) < size || !isWhole(bytes, from.generation)) break;
    const body = bytes.subarray(BODY_AT);
    const isDeflated = bytes[IS_DEFLATED_AT] === 1;
    const text = isDeflated ? rowJson(body) : body.toString();
    const lines = text.split('\n');
    let line = 0;
    for (const [host, probe, time, countsAsLatest, day, rank = 0] of parseStored<Summary[]>(lines[0] as string)) {
      const checkpoint = day === undefined ? undefined : { day, rank };
      results.push({ host, probe, time, json: lines[++line] as string, countsAsLatest, checkpoint });
    }
    characters += text.length;
    offset += size;
  }
  return offset;
}

/** Undefined if the database has all that was ever spooled, and no daemon is adding to that. */
export function readPosition(db: Database, path: string): SpoolPosition | undefined {
  if (db.number("SELECT count(*) FROM sqlite_schema WHERE name = 'spool'") === 0) return undefined;
  const row = db.get<SpoolPosition & { version: number }>('SELECT version, generation, start AS offset FROM spool');
  if (row !== undefined && row.version > VERSION) throw new NewerFormat(path, row.version, VERSION);
  return row;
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

/** The generation is checked again, because the daemon may have written over the record since its head was read. */
function isWhole(record: Buffer, generation: number): boolean {
  return (
    record.readUIntBE(GENERATION_AT, GENERATION_BYTES) === generation &&
    record.readUInt32BE() === crc32(record.subarray(LENGTH_AT))
  );
}

/** Allocating a buffer for each record would cost more than writing it. */
function space(bytes: number): Buffer {
  sharedBytes ??= Buffer.allocUnsafeSlow(128 * 1024);
  return bytes <= sharedBytes.length ? sharedBytes : Buffer.allocUnsafeSlow(bytes);
}
