import { type Block, type BlockEntry, type StoredJson, type StoredResult, unpackBlock } from '../blocks/block.ts';
import type { Database } from '../sqlite/database.ts';
import { deflateRow, type RowValue, rowJson } from './row.ts';
import { insertBlock, WITH_CHAIN } from './tables.ts';

/** These bound the time and memory that one block takes. */
export const BLOCK_RESULTS = 720;
export const BLOCK_JSON_LENGTH: number = 1024 * 1024;
// A smaller block is packed again with the next rows, since series names would take too much of its size.
export const SMALL_BLOCK_RESULTS = 200;

interface Row {
  seq: number;
  previous_seq: number | null;
  time: number;
  /** A probe's latest result and its last success stay rows, so that retention never removes them. */
  pinned: number;
}

interface StoredBlock extends Block {
  id: number;
  json_length: number;
}

/** Packs the oldest rows of a probe into one block. `later` are newer results that are no rows: all of them are packed. */
export function compact(db: Database, probe: number, later: readonly StoredJson[] = []): void {
  const rows = db.all<Row>(
    `${WITH_CHAIN} SELECT seq, previous_seq, time, seq IS latest_seq OR seq IS success_seq AS pinned
     FROM chain, probes WHERE id = ? ORDER BY seq`,
    probe,
    probe,
  );
  const loose = rows.filter(({ pinned }) => !pinned);
  const small = loose.length + later.length > 0 ? takeSmallBlock(db, probe) : undefined;
  let entries: BlockEntry[] = small === undefined ? [] : unpackBlock(small);
  let length = small?.json_length ?? 0;
  const isFull = (): boolean => entries.length >= BLOCK_RESULTS || length >= BLOCK_JSON_LENGTH;
  const add = (entry: StoredJson): void => {
    entries.push(entry);
    length += entry.json.length;
  };
  const packed = new Set<number>();
  for (const { seq, time } of loose) {
    if (isFull()) break;
    const row = db.get<{ result: RowValue }>('DELETE FROM recent WHERE seq = ? RETURNING result', seq);
    add({ seq, time, json: rowJson(row?.result ?? '') });
    packed.add(seq);
  }
  for (const entry of later) {
    if (isFull()) {
      insertBlock(db, probe, entries, length);
      [entries, length] = [[], 0];
    }
    add(entry);
  }
  insertBlock(db, probe, entries, length);

  // These may stay for as long as the store does.
  for (const { seq } of rows.filter(({ pinned }) => pinned)) {
    const { result } = db.get<{ result: RowValue }>('SELECT result FROM recent WHERE seq = ?', seq) ?? {};
    if (typeof result === 'string') db.run('UPDATE recent SET result = ? WHERE seq = ?', deflateRow(result), seq);
  }

  let head: number | null = null;
  for (const { seq, previous_seq } of rows.filter((row) => !packed.has(row.seq))) {
    if (previous_seq !== head) db.run('UPDATE recent SET previous_seq = ? WHERE seq = ?', head, seq);
    head = seq;
  }
  const left = loose.slice(packed.size);
  const sql = 'UPDATE probes SET head_seq = ?, waiting = ?, waiting_since = ? WHERE id = ?';
  db.run(sql, head, left.length, left[0]?.time ?? null, probe);
}

/** Packs a block again without its results from before `cutoff`. */
export function trimBlock(db: Database, id: number, cutoff: number): void {
  const block = db.get<StoredBlock & { probe: number }>('DELETE FROM blocks WHERE id = ? RETURNING *', id);
  if (block === undefined) return;
  const all: StoredResult[] = unpackBlock(block);
  const kept = all.filter(({ time }) => time >= cutoff);
  insertBlock(db, block.probe, kept, (block.json_length * kept.length) / all.length);
}

function takeSmallBlock(db: Database, probe: number): StoredBlock | undefined {
  return db.get<StoredBlock>(
    `DELETE FROM blocks WHERE id = (SELECT id FROM blocks WHERE probe = ? ORDER BY last_time DESC LIMIT 1)
     AND count < ? AND json_length < ? RETURNING *`,
    ...[probe, SMALL_BLOCK_RESULTS, BLOCK_JSON_LENGTH / 2],
  );
}
