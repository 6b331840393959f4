// The table `blocks` has a partition for each UTC day on which a block ends.
import { DAY } from '../../../base/text/quantity.ts';
import type { Connections, Queries } from './connection.ts';
import { LOCKS } from './schema.ts';

export interface Partition {
  name: string;
  /** The first time after it. */
  end: number;
  bytes: number;
}

export async function ensurePartition(db: Connections, time: number): Promise<void> {
  const day = Math.floor(time / DAY);
  const name = `blocks_${day < 0 ? 'before_' : ''}${Math.abs(day)}`;
  const exists = async (on: Queries): Promise<boolean> =>
    (await on.query('SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = $1', name)).rows.length >
    0;
  if (await exists(db)) return;
  await db.transaction(async (tx) => {
    if (await exists(tx)) return;
    // Unlike CREATE TABLE ... PARTITION OF, attaching waits for no reader, such as a running pg_dump.
    await tx.script(`CREATE TABLE ${name} (LIKE blocks);
      ALTER TABLE ${name} ALTER outline SET STORAGE EXTERNAL, ALTER samples SET STORAGE EXTERNAL, ALTER details SET STORAGE EXTERNAL;
      ALTER TABLE blocks ATTACH PARTITION ${name} FOR VALUES FROM (${day * DAY}) TO (${(day + 1) * DAY})`);
  }, `BEGIN; SELECT pg_advisory_xact_lock(${LOCKS.schema})`);
}

/** Oldest first. */
export async function listPartitions(db: Queries): Promise<Partition[]> {
  const { rows } = await db.query<{ name: string; bytes: number | null }>(
    `SELECT relname AS name, pg_total_relation_size(oid) AS bytes FROM pg_class JOIN pg_inherits ON inhrelid = oid
     WHERE inhparent = 'blocks'::regclass AND relname ~ '^blocks_(before_)?[0-9]+$'`,
  );
  return rows
    .map(({ name, bytes }) => {
      const day = Number(name.slice('blocks_'.length).replace('before_', '-'));
      return { name, end: (day + 1) * DAY, bytes: bytes ?? 0 };
    })
    .sort((a, b) => a.end - b.end);
}

/** False if the table is in use. Waiting for it would hold up every reader that comes later. */
export async function dropPartition(db: Queries, { name, end }: Partition): Promise<boolean> {
  const sql = `SET LOCAL lock_timeout = 300; DROP TABLE IF EXISTS ${name}; DELETE FROM handovers WHERE last_time < ${end}`;
  return db.script(sql).then(
    () => true,
    () => false,
  );
}
