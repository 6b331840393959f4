import { DAY, MINUTE } from '../../../base/text/quantity.ts';
import type { Retention } from '../../../model/config.ts';
import type { Block } from '../../blocks/block.ts';
import { BLOCK_JSON_LENGTH, BLOCK_RESULTS } from '../../results/compaction.ts';
import { rowJson } from '../../results/row.ts';
import type { BlockCodec } from '../block-codec.ts';
import { ALL_TABLES } from '../tables/all.ts';
import { type Connections, portableSql } from './connection.ts';
import { dropPartition, ensurePartition, listPartitions } from './partitions.ts';

/** A block is written once and never extended, so it waits for enough rows to make its series' names a small part. */
export const ROWS_TO_COMPACT = 240;
/** Retention's clock follows the real one at most this far each minute, so a clock that jumps ahead deletes little. */
const CLOCK_STEP_MS = 10 * MINUTE;
const DELETE_AT_ONCE = 10_000;
/** The rows of probe $1 that may be packed. */
const LOOSE_ROWS = `recent JOIN probes ON id = probe
  WHERE probe = $1 AND seq IS DISTINCT FROM latest_seq AND seq IS DISTINCT FROM success_seq`;

interface Row {
  seq: number;
  time: number;
  json: string;
}

/** Compaction and retention. Each step is safe beside another cortex that still believes it leads. */
export class PostgresMaintenance {
  readonly #db: Connections;
  readonly #codec: BlockCodec;
  #dueProbes: number[] = [];
  #expired = { at: Number.NEGATIVE_INFINITY, retention: '', cutoff: 0 };

  constructor(db: Connections, codec: BlockCodec) {
    this.#db = db;
    this.#codec = codec;
  }

  /** Says whether more is left. */
  async slice(retention: Retention, now: number): Promise<boolean> {
    const settings = JSON.stringify(retention);
    if (Math.abs(now - this.#expired.at) >= MINUTE || settings !== this.#expired.retention) {
      // Noted first, so that a step which fails does not keep compaction from its turn.
      this.#expired = { at: now, retention: settings, cutoff: 0 };
      this.#expired.cutoff = await this.#expire(retention, now);
    }
    if (this.#dueProbes.length === 0) {
      const sql = 'SELECT id FROM probes WHERE waiting >= $1 OR waiting_since < $2 LIMIT 1000';
      // A block expires with its last result, so it must not span much of the retention.
      const before = Math.round(now - Math.min(DAY, retention.ageMs / 8));
      this.#dueProbes = (await this.#db.query<{ id: number }>(sql, ROWS_TO_COMPACT, before)).rows.map(({ id }) => id);
    }
    const probe = this.#dueProbes.pop();
    if (probe !== undefined) await this.#compact(probe);
    return probe !== undefined;
  }

  async #compact(probe: number): Promise<void> {
    const db = this.#db;
    const select = `SELECT seq, time, result FROM ${LOOSE_ROWS} ORDER BY time, seq LIMIT ${BLOCK_RESULTS}`;
    const { rows } = await db.query<{ seq: number; time: number; result: Uint8Array }>(select, probe);
    const taken: number[] = [];
    const entries: Row[] = [];
    let length = 0;
    for (const { seq, time, result } of rows) {
      if (length >= BLOCK_JSON_LENGTH || time - (entries[0]?.time ?? time) > 2 * DAY) break;
      taken.push(seq);
      if (time < this.#expired.cutoff) continue;
      const json = rowJson(result);
      entries.push({ seq, time, json });
      length += json.length;
    }
    const block = entries.length > 0 ? blockRow(probe, entries, length, await this.#codec('pack', entries)) : undefined;
    if (block !== undefined) await ensurePartition(db, block.last_time);
    await db.transaction(async (tx) => {
      await tx.query('SELECT FROM probes WHERE id = $1 FOR UPDATE', probe);
      const left = await tx.query('SELECT FROM recent WHERE seq = ANY($1)', taken);
      // Another cortex has packed some of them meanwhile.
      if (left.rows.length < taken.length) return;
      await tx.query('DELETE FROM recent WHERE seq = ANY($1)', taken);
      if (block !== undefined) {
        await tx.query(
          `WITH added AS (
             INSERT INTO blocks (${Object.keys(block)}) VALUES (${Object.keys(block).map((_, index) => `$${index + 1}`)})
             RETURNING last_seq, last_time
           )
           INSERT INTO handovers (last_seq, last_time) SELECT * FROM added WHERE last_seq > (SELECT engine_seq FROM store)`,
          ...Object.values(block),
        );
      }
      const sql = `UPDATE probes SET (waiting, waiting_since) = (SELECT count(*), min(time) FROM ${LOOSE_ROWS}) WHERE id = $1`;
      await tx.query(sql, probe);
    });
  }

  /** Returns the time before which results have expired. */
  async #expire(retention: Retention, now: number): Promise<number> {
    const db = this.#db;
    await db.query(
      "DELETE FROM changes WHERE time < now() - interval '5 minutes' AND version < (SELECT version FROM cluster)",
    );
    const step = 'UPDATE store SET clock = least($1, clock + $2) RETURNING clock';
    const trusted = (await db.query<{ clock: number }>(step, Math.round(now), CLOCK_STEP_MS)).rows[0]?.clock ?? 0;
    const cutoff = Math.max(0, Math.round(trusted - retention.ageMs));

    const partitions = await listPartitions(db);
    const { rows } = await db.query<{ bytes: number }>("SELECT pg_total_relation_size('recent') AS bytes");
    let bytes = partitions.reduce((sum, each) => sum + each.bytes, rows[0]?.bytes ?? 0);
    for (const partition of partitions) {
      const isSurplus = partition.end <= cutoff || (bytes > retention.bytes && partition.end <= trusted);
      if (!isSurplus || !(await dropPartition(db, partition))) break;
      bytes -= partition.bytes;
    }
    await db.query(
      `WITH old AS (SELECT last_seq FROM blocks WHERE last_time < $1 LIMIT ${DELETE_AT_ONCE}),
         unqueued AS (DELETE FROM handovers WHERE last_seq IN (SELECT * FROM old))
       DELETE FROM blocks WHERE last_time < $1 AND last_seq IN (SELECT * FROM old)`,
      cutoff,
    );
    // A day earlier, so that the day has ended in every zone.
    const day = new Date(cutoff - DAY).toISOString().slice(0, 10);
    const old = `SELECT day, probe FROM checkpoints WHERE day < $1 LIMIT ${DELETE_AT_ONCE}`;
    await db.query(`DELETE FROM checkpoints WHERE (day, probe) IN (${old})`, day);
    for (const { sql, values } of ALL_TABLES.flatMap(({ expire }) => expire?.(retention, trusted) ?? []))
      await portableSql(db).run(sql, ...values);
    return cutoff;
  }
}

/** `entries` are in the order of time. */
function blockRow(probe: number, entries: Row[], jsonLength: number, packed: Block): { last_time: number } {
  const seqs = entries.map(({ seq }) => seq);
  const row = {
    probe,
    first_time: entries[0]?.time ?? 0,
    last_time: entries.at(-1)?.time ?? 0,
    first_seq: Math.min(...seqs),
    last_seq: Math.max(...seqs),
    count: entries.length,
    json_length: jsonLength,
    ...packed,
  };
  return row;
}
