// A cortex keeps new results in the batches that they came in, still compressed, until compaction packs them. Storing a
// result then costs no row of its own, and compaction reads a host's hours in one pass.
import { gunzipSync } from 'node:zlib';
import type { StoredJson } from '../blocks/block.ts';
import { Damage, decoding, parseStored } from '../errors.ts';
import type { Database } from '../sqlite/database.ts';
import { isCortexStore } from '../sqlite/open.ts';

/** A first line that is no result, and then one line of JSON for each. Bytes are gzip. */
export type BatchBody = string | Uint8Array;

/** For each result of a body, its probe's id and its time. Null for one that was stored already, and has no number. */
export type BatchContents = ([probe: number, time: number] | null)[];

export interface BatchRow {
  last_seq: number;
  contents: string;
  json_length: number;
}

export interface BatchedResult extends StoredJson {
  probe: number;
}

type Wanted = (result: Omit<BatchedResult, 'json'>) => boolean;

const COLUMNS = 'last_seq, contents, json_length';

/** Oldest first. */
export function batchesOf(db: Database, host: string): BatchRow[] {
  if (!isCortexStore(db)) return [];
  const sql = `WITH RECURSIVE chain AS (
      SELECT previous_seq, ${COLUMNS} FROM batches WHERE last_seq = (SELECT head_seq FROM batch_hosts WHERE host = ?)
      UNION ALL
      SELECT older.previous_seq, older.last_seq, older.contents, older.json_length
      FROM chain JOIN batches AS older ON older.last_seq = chain.previous_seq WHERE older.last_seq < chain.last_seq
    ) SELECT ${COLUMNS} FROM chain`;
  return db.all<BatchRow>(sql, host).reverse();
}

/** The results of a batch without their JSON, each with the number of its line in the body. */
export function listBatch({ last_seq, contents }: BatchRow): (Omit<BatchedResult, 'json'> & { line: number })[] {
  const lines = parseStored<BatchContents>(contents);
  return decoding('a batch', () => {
    let seq = last_seq - lines.filter((line) => line !== null).length;
    return lines.flatMap((line, index) => (line ? { seq: ++seq, probe: line[0], time: line[1], line: index + 1 } : []));
  });
}

/** The body is read only if it has a wanted result. */
export function readBatch(db: Database, batch: BatchRow, wanted: Wanted = () => true): BatchedResult[] {
  const listed = listBatch(batch).filter(wanted);
  if (listed.length === 0) return [];
  const { body = '' } =
    db.get<{ body: BatchBody }>('SELECT body FROM batches WHERE last_seq = ?', batch.last_seq) ?? {};
  const lines = (typeof body === 'string' ? body : decoding('a batch', () => gunzipSync(body).toString())).split('\n');
  return listed.map(({ seq, probe, time, line }) => {
    const json = lines[line];
    if (json === undefined) throw new Damage('a batch lacks one of its results');
    return { seq, probe, time, json };
  });
}

/** The results with numbers in a range, in their order. It reads each batch only when the caller gets to it. */
export function* batchedBetween(db: Database, from: number, through: () => number): Generator<BatchedResult> {
  if (!isCortexStore(db)) return;
  for (let next = from; next <= through(); ) {
    const batch = batchFrom(db, next);
    if (batch === undefined) return;
    yield* readBatch(db, batch, ({ seq }) => seq >= from && seq <= through());
    next = batch.last_seq + 1;
  }
}

/** The lowest number from `seq` on that is in a batch, or 0. */
export function firstBatched(db: Database, seq: number): number {
  const batch = isCortexStore(db) ? batchFrom(db, seq) : undefined;
  return batch === undefined ? 0 : Math.max(seq, listBatch(batch)[0]?.seq ?? 0);
}

/** The JSON of each probe's latest result, where that is in a batch. */
export function batchedLatest(db: Database, host: string): string[] {
  if (!isCortexStore(db)) return [];
  const sql = 'SELECT latest_seq AS seq FROM probes WHERE host = ? AND latest_seq NOT NULL ORDER BY 1';
  const missing = new Set(db.all<{ seq: number }>(sql, host).map(({ seq }) => seq));
  const found: string[] = [];
  for (const first of missing) {
    const batch = batchFrom(db, first);
    if (batch !== undefined)
      found.push(...readBatch(db, batch, ({ seq }) => missing.delete(seq)).map(({ json }) => json));
  }
  return found;
}

function batchFrom(db: Database, seq: number): BatchRow | undefined {
  return db.get<BatchRow>(`SELECT ${COLUMNS} FROM batches WHERE last_seq >= ? ORDER BY last_seq LIMIT 1`, seq);
}
