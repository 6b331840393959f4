import { inTimeOrder, unpackBlock } from '../../blocks/block.ts';
import { packSamples, tabulate } from '../../blocks/samples.ts';
import { BEFORE_ALL_BLOCKS, type Offloads, type OpenBlock } from '../../results/offload-queue.ts';
import { rowResult } from '../../results/row.ts';
import type { Queries } from './connection.ts';

/** A block is never extended here, so its last sequence number serves as its id. */
const BLOCK = 'last_seq AS id, last_seq, last_time, samples, details';

/** `OffloadQueue` describes each call. */
export function postgresOffloads(db: Queries): Offloads {
  const run = async (sql: string, ...values: unknown[]): Promise<true> => {
    await db.query(sql, ...values);
    return true;
  };
  const open = async (sql: string, ...values: unknown[]): Promise<OpenBlock | undefined> => {
    const [row] = (await db.query<OpenBlock['row']>(sql, ...values)).rows;
    return row && { row, entries: unpackBlock(row) };
  };
  const dequeue: Offloads['dequeue'] = ({ last_seq }) => run('DELETE FROM handovers WHERE last_seq = $1', last_seq);
  return {
    begin: () => run('UPDATE store SET engine_seq = (SELECT seq FROM cluster) WHERE engine_seq IS NULL'),
    end: async () =>
      void (await db.script('UPDATE store SET engine_seq = NULL WHERE engine_seq IS NOT NULL; DELETE FROM handovers')),
    noteAllBack: async () => void (await run('UPDATE store SET moved_until = NULL')),
    async schedule(seq, due) {
      const waiting = 'SELECT last_seq FROM handovers WHERE due IS NULL AND last_seq <= $2 LIMIT 10000';
      await run(`UPDATE handovers SET due = $1 WHERE last_seq IN (${waiting})`, Math.round(due), seq);
    },
    async nextDue(now) {
      const sql = 'SELECT * FROM handovers WHERE due <= $1 ORDER BY due LIMIT 1';
      for (;;) {
        const [next] = (await db.query<OpenBlock['row']>(sql, Math.round(now))).rows;
        if (next === undefined) return undefined;
        // With its time, only one partition is read.
        const select = `SELECT ${BLOCK}, $3::int AS tries FROM blocks WHERE last_seq = $1 AND last_time = $2`;
        const block = await open(select, next.last_seq, next.last_time, next.tries);
        if (block !== undefined) return block;
        await dequeue(next);
      }
    },
    queue: ({ last_seq }, tries, due) =>
      run(
        `INSERT INTO handovers (last_seq, last_time, due, tries) SELECT last_seq, last_time, $2, $3 FROM blocks WHERE last_seq = $1
         ON CONFLICT (last_seq) DO UPDATE SET due = excluded.due, tries = excluded.tries`,
        ...[last_seq, due === undefined ? null : Math.round(due), tries],
      ),
    dequeue,
    async rewrite({ row, entries }) {
      const samples = packSamples(
        tabulate(entries.map(({ time, result }) => ({ time, samples: result.samples ?? [] }))),
      );
      const { rowCount } = await db.query(
        `WITH changed AS (
           UPDATE blocks SET samples = $3, outline = NULL WHERE last_seq = $1 AND last_time = $2 AND samples = $4 RETURNING last_seq
         ), unqueued AS (DELETE FROM handovers WHERE last_seq IN (SELECT * FROM changed))
         UPDATE store SET moved_until = greatest(moved_until, $2) WHERE EXISTS (SELECT FROM changed)`,
        ...[row.last_seq, row.last_time, samples, row.samples],
      );
      return rowCount ? { id: row.id, last_seq: row.last_seq } : undefined;
    },
    probes: async () => (await db.query<{ id: number }>('SELECT id FROM probes ORDER BY id')).rows.map(({ id }) => id),
    blockAfter: (probe, { last_time, last_seq } = BEFORE_ALL_BLOCKS) =>
      open(
        `SELECT ${BLOCK}, 0 AS tries FROM blocks WHERE probe = $1 AND last_time >= $2 AND (last_time > $2 OR last_seq > $3)
         ORDER BY last_time, last_seq LIMIT 1`,
        ...[probe, last_time, last_seq],
      ),
    async rowsOf(probe) {
      const sql = 'SELECT seq, time, result FROM recent WHERE probe = $1';
      const { rows } = await db.query<{ seq: number; time: number; result: Uint8Array }>(sql, probe);
      return rows.map(({ seq, time, result }) => ({ seq, time, result: rowResult(result) })).sort(inTimeOrder);
    },
  };
}
