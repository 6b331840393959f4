import { HOUR } from '../../base/text/quantity.ts';
import type { Database } from '../sqlite/database.ts';
import { isCortexStore } from '../sqlite/open.ts';
import { type BatchedResult, batchesOf, listBatch, readBatch } from './batches.ts';
import { BLOCK_JSON_LENGTH, compact, SMALL_BLOCK_RESULTS } from './compaction.ts';
import { deflateRow } from './row.ts';

/** A host's batches are compacted once they span this long, which gives a probe that runs each minute a whole block. */
export const BATCHED_SPAN_MS: number = 4 * HOUR;
/** Or once they hold this much. These bound the time and memory of one compaction, and of reading the host's batches. */
const BATCHED_RESULTS = 8000;
const BATCHED_LENGTH = 8 * 1024 * 1024;
/** A shorter result waits in its row as plain JSON, since deflating and inflating it costs more than writing it. */
const DEFLATED_FROM_LENGTH = 16 * 1024;

interface ProbeRow {
  head_seq: number | null;
  latest_seq: number | null;
  success_seq: number | null;
}

/** The hosts whose batches are due, or hold a result from before `before`. */
export function hostsToCompact(db: Database, before: number, limit: number): string[] {
  if (!isCortexStore(db)) return [];
  const sql = `SELECT host FROM batch_hosts
    WHERE last_time - first_time >= ? OR count >= ? OR json_length >= ? OR first_time < ? LIMIT ?`;
  const rows = db.all<{ host: string }>(sql, BATCHED_SPAN_MS, BATCHED_RESULTS, BATCHED_LENGTH, before, limit);
  return rows.map(({ host }) => host);
}

/**
 * Packs a host's oldest batches into blocks. A probe with too few results for a block gets rows of `recent`, which are
 * packed later, unless `isShortOfRoom`.
 */
export function compactBatches(db: Database, host: string, isShortOfRoom = false): void {
  if (!isCortexStore(db)) return;
  const batches = batchesOf(db, host);
  const byProbe = new Map<number, BatchedResult[]>();
  for (let [count, length] = [0, 0]; count < BATCHED_RESULTS && length < BATCHED_LENGTH; ) {
    const batch = batches.shift();
    if (batch === undefined) break;
    for (const result of readBatch(db, batch)) {
      if (byProbe.get(result.probe)?.push(result) === undefined) byProbe.set(result.probe, [result]);
      count++;
    }
    length += batch.json_length;
    db.run('DELETE FROM batches WHERE last_seq = ?', batch.last_seq);
  }
  for (const [probe, results] of byProbe) {
    const row = db.get<ProbeRow>('SELECT head_seq, latest_seq, success_seq FROM probes WHERE id = ?', probe);
    const isPinned = ({ seq }: BatchedResult): boolean => seq === row?.latest_seq || seq === row?.success_seq;
    const length = results.reduce((sum, { json }) => sum + json.length, 0);
    const isBlock = isShortOfRoom || results.length >= SMALL_BLOCK_RESULTS || length >= BLOCK_JSON_LENGTH / 2;
    addRows(db, probe, row?.head_seq ?? null, isBlock ? results.filter(isPinned) : results, isPinned);
    if (!isBlock) continue;
    const loose = results.filter((result) => !isPinned(result));
    compact(db, probe, loose);
  }

  const times = batches.flatMap(listBatch).map(({ time }) => time);
  if (times.length === 0) db.run('DELETE FROM batch_hosts WHERE host = ?', host);
  else {
    db.run(
      'UPDATE batch_hosts SET count = ?, json_length = ?, first_time = ?, last_time = ? WHERE host = ?',
      times.length,
      batches.reduce((sum, { json_length }) => sum + json_length, 0),
      times.reduce((a, b) => Math.min(a, b)),
      times.reduce((a, b) => Math.max(a, b)),
      host,
    );
  }
}

/** A pinned row may stay for good, so it is deflated at once. */
function addRows(
  db: Database,
  probe: number,
  head: number | null,
  results: BatchedResult[],
  isPinned: (result: BatchedResult) => boolean,
): void {
  let [previous, oldest] = [head, Infinity];
  for (const result of results) {
    const { seq, time, json } = result;
    const value = json.length < DEFLATED_FROM_LENGTH && !isPinned(result) ? json : deflateRow(json);
    db.run('INSERT INTO recent VALUES (?, ?, ?, ?)', seq, previous, time, value);
    [previous, oldest] = [seq, Math.min(oldest, time)];
  }
  if (results.length === 0) return;
  const sql = `UPDATE probes SET head_seq = ?, waiting = waiting + ?, waiting_since = min(coalesce(waiting_since, ?3), ?3)
    WHERE id = ?4`;
  db.run(sql, previous, results.length, oldest, probe);
}
