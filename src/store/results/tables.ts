// The statements that more than one part of the store needs.

import { type BlockEntry, inTimeOrder, packBlock, type StoredJson } from '../blocks/block.ts';
import type { Database } from '../sqlite/database.ts';
import { batchesOf, readBatch } from './batches.ts';
import { type RowValue, rowJson } from './row.ts';

/** Starts a query with `chain`: the rows in `recent` of the probe whose id is the first parameter. */
export const WITH_CHAIN = `
  WITH RECURSIVE chain (seq, previous_seq, time) AS (
    SELECT seq, previous_seq, time FROM recent WHERE seq = (SELECT head_seq FROM probes WHERE id = ?)
    UNION ALL
    SELECT recent.seq, recent.previous_seq, recent.time FROM chain JOIN recent ON recent.seq = chain.previous_seq
    WHERE recent.seq < chain.seq
  )`;

/** A probe's results that are in no block yet. */
export function readRows(db: Database, probe: number, since = -Infinity, until = Infinity): StoredJson[] {
  const sql = `${WITH_CHAIN} SELECT seq, time, (SELECT result FROM recent WHERE recent.seq = chain.seq) AS result
    FROM chain WHERE time BETWEEN ? AND ?`;
  const rows = db.all<{ seq: number; time: number; result: RowValue }>(sql, probe, since, until);
  const { host = '' } = db.get<{ host: string }>('SELECT host FROM probes WHERE id = ?', probe) ?? {};
  for (const batch of batchesOf(db, host)) {
    const batched = readBatch(db, batch, (one) => one.probe === probe && one.time >= since && one.time <= until);
    for (const { seq, time, json } of batched) rows.push({ seq, time, result: json });
  }
  return rows.map(({ seq, time, result }) => ({ seq, time, json: rowJson(result) }));
}

/** 0 if there is no such probe. */
export function findProbe(db: Database, host: string, name: string): number {
  return db.number('SELECT id FROM probes WHERE host = ? AND name = ?', host, name);
}

export function ensureProbe(db: Database, host: string, name: string): number {
  return (
    findProbe(db, host, name) || db.number('INSERT INTO probes (host, name) VALUES (?, ?) RETURNING id', host, name)
  );
}

/** The highest sequence number ever given. AUTOINCREMENT would cost every commit one more page. */
export function lastSeq(db: Database): number {
  return db.number('SELECT max(spent_seq, coalesce((SELECT max(seq) FROM recent), 0)) FROM store');
}

/** `jsonLength` is about how long the results are as JSON, which bounds the work of unpacking them. */
export function insertBlock(db: Database, probe: number, entries: readonly BlockEntry[], jsonLength: number): void {
  const sorted = entries.toSorted(inTimeOrder);
  const [first, last] = [sorted[0], sorted.at(-1)];
  if (first === undefined || last === undefined) return;
  const { outline, samples, details } = packBlock(sorted);
  const seqs = sorted.map(({ seq }) => seq);
  const [lowest, highest] = [Math.min(...seqs), Math.max(...seqs)];
  db.run(
    `INSERT INTO blocks (probe, first_time, last_time, first_seq, last_seq, count, json_length, outline, samples, details)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    ...[probe, first.time, last.time, lowest, highest, sorted.length, Math.round(jsonLength)],
    ...[outline, samples, details],
  );
  db.run('UPDATE store SET spent_seq = max(spent_seq, ?)', highest);
}
