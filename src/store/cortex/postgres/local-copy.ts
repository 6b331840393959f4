// Commands read a store.db. For a cortex with a database, they are given a temporary one with what they need.
import type { Database } from '../../sqlite/database.ts';
import { databasePath } from '../../sqlite/files.ts';
import { openToWrite } from '../../sqlite/open.ts';
import { migrateTables } from '../embedded/tables.ts';
import { ALL_TABLES } from '../tables/all.ts';
import type { Connections, Queries } from './connection.ts';
import { quotedList, type Row } from './copy-table.ts';

const PAGE_ROWS = 500;

export interface Selection {
  /** Without it, every host. */
  host?: string;
  /** Past results too. Otherwise only each probe's latest result and last success. */
  withResults?: boolean;
  /** The checkpoints, and the rows of the features' history tables. */
  withRecords?: boolean;
}

export async function makeLocalCopy(db: Connections, stateDir: string, selection: Selection): Promise<void> {
  const file = openToWrite(databasePath(stateDir), 0);
  try {
    file.exec('PRAGMA synchronous = OFF; BEGIN');
    migrateTables(file, 'history');
    await db.longTransaction((tx) => copy(tx, file, selection), 'ISOLATION LEVEL REPEATABLE READ READ ONLY');
    file.exec('COMMIT');
  } finally {
    file.close();
  }
}

async function copy(tx: Queries, file: Database, { host, withResults, withRecords }: Selection): Promise<void> {
  const into = async (table: string, select: string, ...values: unknown[]): Promise<void> => {
    const known = file.all<{ name: string }>('SELECT name FROM pragma_table_info(?)', table).map(({ name }) => name);
    await tx.query(`DECLARE copied NO SCROLL CURSOR FOR ${select}`, ...values);
    for (let isLast = false; !isLast; ) {
      const { rows } = await tx.query<Row>(`FETCH ${PAGE_ROWS} FROM copied`);
      // A newer cortex may have added columns.
      const columns = Object.keys(rows[0] ?? {}).filter((name) => known.includes(name));
      const sql = `INSERT INTO ${table} (${quotedList(columns)}) VALUES (${columns.map(() => '?')})`;
      for (const row of rows) file.run(sql, ...columns.map((name) => row[name] ?? null));
      isLast = rows.length < PAGE_ROWS;
    }
    await tx.script('CLOSE copied');
  };
  const ofHost = '($1::text IS NULL OR host = $1)';
  const isWanted = withResults ? 'id = probe' : 'seq IN (latest_seq, success_seq)';
  await into('memos', `SELECT key, value FROM state WHERE key NOT LIKE '"live/%'`);
  const head = withResults ? '(SELECT max(seq) FROM recent WHERE probe = id)' : 'greatest(latest_seq, success_seq)';
  await into('probes', `SELECT *, CASE WHEN ${ofHost} THEN ${head} END AS head_seq FROM probes`, host);
  await into(
    'recent',
    `SELECT seq, lag(seq) OVER (PARTITION BY probe ORDER BY seq) AS previous_seq, time, result
     FROM probes JOIN recent ON ${isWanted} WHERE ${ofHost}`,
    host,
  );
  const ofProbes = `probe IN (SELECT id FROM probes WHERE ${ofHost})`;
  if (withResults) await into('blocks', `SELECT * FROM blocks WHERE ${ofProbes}`, host);
  const { rows } = await tx.query<{ moved_until: number | null }>('SELECT moved_until FROM store');
  file.run('UPDATE store SET moved_until = ?', rows[0]?.moved_until ?? null);
  if (!withRecords) return;
  await into('checkpoints', `SELECT * FROM checkpoints WHERE ${ofProbes}`, host);
  for (const table of ALL_TABLES.flatMap(({ place, tables }) => (place === 'history' ? tables : []))) {
    const hasHost = file.number("SELECT count(*) FROM pragma_table_info(?) WHERE name = 'host'", table) > 0;
    await (hasHost
      ? into(table, `SELECT * FROM ${table} WHERE ${ofHost}`, host)
      : into(table, `SELECT * FROM ${table}`));
  }
}
