// Copies an embedded cortex into a database. Results keep their sequence numbers and the store its id, so that agents and
// outputs go on from where they were.
import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../../base/errors.ts';
import { readMemos } from '../../memos.ts';
import { batchedBetween } from '../../results/batches.ts';
import { deflateRow, type RowValue } from '../../results/row.ts';
import { lastSeq, WITH_CHAIN } from '../../results/tables.ts';
import { Database } from '../../sqlite/database.ts';
import { databasePath, fileSize } from '../../sqlite/files.ts';
import { openToRead } from '../../sqlite/open.ts';
import { RegistrationFiles } from '../embedded/registration-files.ts';
import type { SqlValue } from '../sql.ts';
import { ALL_TABLES } from '../tables/all.ts';
import type { Connections, Queries } from './connection.ts';
import { copyTable, primaryKeyOf, quotedList, type Row } from './copy-table.ts';
import { ensurePartition } from './partitions.ts';
import { LOCKS, migrateSchema } from './schema.ts';

const WAIT_MS = 10_000;
const PAGE_ROWS = 500;
const PAGE_BLOCKS = 50;
const CORE_TABLES = ['hosts', 'state', 'probes', 'recent', 'blocks', 'handovers', 'checkpoints'];
const BLOCK_COLUMNS =
  'probe, first_time, last_time, first_seq, last_seq, count, json_length, outline, samples, details';

export interface Migrated {
  /** An earlier run had finished, so nothing was copied. */
  wasDone: boolean;
  /** By table. */
  rows: Record<string, number>;
}

export interface MigrationParts {
  db: Connections;
  /** The caller holds its lock. */
  stateDir: string;
  onTable: (table: string, rows: number) => void;
  onWarning: (message: string) => void;
}

interface Source {
  store: Database | undefined;
  accounts: Database;
  hosts: Row[];
}

export async function migrateToPostgres(parts: MigrationParts): Promise<Migrated> {
  const { db, stateDir, onWarning } = parts;
  const accountsPath = join(stateDir, 'accounts.db');
  if (!existsSync(accountsPath)) throw new UserError(`${stateDir} holds no embedded cortex to copy`);
  const registrations = [...new RegistrationFiles(stateDir).read(onWarning)];
  const source: Source = {
    store: openToRead(databasePath(stateDir), WAIT_MS),
    accounts: new Database(accountsPath, { readOnly: true, timeout: WAIT_MS }),
    hosts: registrations.map(([name, registration]) => ({ name, registration: JSON.stringify(registration) })),
  };
  try {
    await migrateSchema(db);
    // The lock ends with its connection, also when this process is killed.
    return await db.use(async (session) => {
      const { rows } = await session.query<{ is_mine: boolean }>(
        `SELECT pg_try_advisory_lock(${LOCKS.migrate}) AS is_mine`,
      );
      if (!rows[0]?.is_mine) throw new UserError('another "cortex migrate" is copying into this database');
      await session.script('SET statement_timeout = 0');
      try {
        return await copyAll(parts, session, source);
      } finally {
        await session.script(`SELECT pg_advisory_unlock(${LOCKS.migrate})`).catch(() => {});
      }
    }, 3_600_000);
  } finally {
    source.store?.close();
    source.accounts.close();
  }
}

async function copyAll(parts: MigrationParts, session: Queries, source: Source): Promise<Migrated> {
  const { db, stateDir, onTable } = parts;
  const { store, accounts, hosts } = source;
  if (!(await begin(parts, fingerprintOf(stateDir, hosts)))) return { wasDone: true, rows: {} };
  const rows: Migrated['rows'] = {};
  const copy = async (table: string, pages: Iterable<Row[]> | AsyncIterable<Row[]>): Promise<void> => {
    rows[table] = await copyTable(session, table, pages);
    onTable(table, rows[table]);
  };
  await copy('hosts', chunks(hosts));
  if (store !== undefined) {
    const probes = 'id, host, name, latest_seq, success_seq, waiting, waiting_since, newest_time';
    await copy('state', chunks(Array.from(readMemos(store), ([key, value]) => ({ key: JSON.stringify(key), value }))));
    await copy('probes', pagesOf(store, 'probes', probes, ['id']));
    await copy('recent', recentRows(store));
    await copy('blocks', blockRows(store, db));
    const queued = '(SELECT block, blocks.last_seq, last_time, due, tries FROM handovers JOIN blocks ON id = block)';
    await copy('handovers', without('block', pagesOf(store, queued, '*', ['block'])));
    await copy('checkpoints', pagesOf(store, 'checkpoints', 'day, probe, count, first, last', ['day', 'probe']));
  }
  for (const { place, tables } of ALL_TABLES) {
    const file = place === 'accounts' ? accounts : store;
    // A file from an older version lacks the newer tables.
    for (const table of tables.filter((name) =>
      file?.number('SELECT count(*) FROM sqlite_schema WHERE name = ?', name),
    ))
      await copy(table, pagesOf(file as Database, table, '*', await primaryKeyOf(session, table)));
  }
  await session.script(`ANALYZE ${Object.keys(rows)}`);
  const own = store?.get<Row>('SELECT id, engine_seq, moved_until FROM store');
  // The embedded store counts only its rows as waiting, and not the results in its batches. They are counted last,
  // since a repeated copy compares each row with its source.
  await session.query(
    `WITH noted AS (UPDATE store SET engine_seq = $3, moved_until = $4),
       counted AS (UPDATE probes SET waiting = count, waiting_since = since
         FROM (SELECT probe, count(*), min(time) AS since FROM recent GROUP BY probe) AS rows WHERE id = probe)
     UPDATE cluster SET id = coalesce($1, id), seq = $2, is_copying = false`,
    ...[own?.id, store ? lastSeq(store) : 0, own?.engine_seq, own?.moved_until],
  );
  return { wasDone: false, rows };
}

/** Marks the database as incomplete, which keeps cortexes from using it. False if it has this very source already. */
function begin({ db, stateDir, onWarning }: MigrationParts, fingerprint: string): Promise<boolean> {
  return db.longTransaction(async (tx) => {
    const { rows } = await tx.query<{
      copied_from: string | null;
      is_copying: boolean;
      version: number;
      hosts: number;
      users: number;
    }>(
      'SELECT *, (SELECT count(*) FROM hosts) AS hosts, (SELECT count(*) FROM users) AS users FROM cluster FOR UPDATE',
    );
    const { copied_from, is_copying, version = 0, hosts = 0, users = 0 } = rows[0] ?? {};
    if (copied_from === fingerprint) return is_copying === true;
    const isOwnCopy = version === 0 && copied_from?.startsWith(`${stateDir} `);
    if (hosts > 0 && !isOwnCopy)
      throw new UserError(
        'the database holds a fleet already, which "cortex migrate" never replaces; give it an empty database',
      );
    if (users > 0 && !isOwnCopy)
      onWarning("The database had logins but no hosts; the embedded cortex's logins replace them");
    const tables = [...CORE_TABLES, 'changes', ...ALL_TABLES.flatMap((each) => each.tables)];
    await tx.script(`TRUNCATE ${tables}`);
    await tx.query('UPDATE cluster SET copied_from = $1, is_copying = true, version = 0', fingerprint);
    return true;
  });
}

/** It changes if the embedded cortex has run since, in which case a copy starts over. */
function fingerprintOf(stateDir: string, hosts: Row[]): string {
  const files = ['accounts.db', 'store.db'].map((name) => {
    const { size, mtimeMs } = statSync(join(stateDir, name), { throwIfNoEntry: false }) ?? {};
    return [size, mtimeMs, fileSize(join(stateDir, `${name}-wal`))];
  });
  return `${stateDir} ${createHash('sha256')
    .update(JSON.stringify([files, hosts]))
    .digest('hex')}`;
}

function* pagesOf(db: Database, table: string, columns: string, key: string[], size = PAGE_ROWS): Generator<Row[]> {
  const order = `ORDER BY ${quotedList(key)} LIMIT ${size}`;
  const later = `SELECT ${columns} FROM ${table} WHERE (${quotedList(key)}) > (${key.map(() => '?')}) ${order}`;
  for (let page = db.all<Row>(`SELECT ${columns} FROM ${table} ${order}`); page.length > 0; ) {
    yield page;
    const last = page.at(-1) as Row;
    page = db.all<Row>(later, ...key.map((name) => last[name] as SqlValue));
  }
}

function* recentRows(store: Database): Generator<Row[]> {
  const sql = `${WITH_CHAIN} SELECT seq, time, (SELECT result FROM recent WHERE recent.seq = chain.seq) AS result FROM chain`;
  let page: Row[] = [];
  for (const { id } of store.all<{ id: number }>('SELECT id FROM probes')) {
    for (const { seq, time, result } of store.all<{ seq: number; time: number; result: RowValue }>(sql, id))
      page.push({ seq, probe: id, time, result: typeof result === 'string' ? deflateRow(result) : result });
    if (page.length < PAGE_ROWS) continue;
    yield* chunks(page);
    page = [];
  }
  for (const { seq, probe, time, json } of batchedBetween(store, 1, () => Infinity)) {
    if (page.push({ seq, probe, time, result: deflateRow(json) }) >= PAGE_ROWS) yield page.splice(0);
  }
  yield page;
}

async function* blockRows(store: Database, db: Connections): AsyncGenerator<Row[]> {
  const days = store.all<{ time: number }>(
    'SELECT min(last_time) AS time FROM blocks GROUP BY last_time / 86400000, last_time < 0',
  );
  for (const { time } of days) await ensurePartition(db, time);
  yield* without('id', pagesOf(store, 'blocks', `id, ${BLOCK_COLUMNS}`, ['id'], PAGE_BLOCKS));
}

function* without(column: string, pages: Iterable<Row[]>): Generator<Row[]> {
  for (const page of pages) yield page.map(({ [column]: _, ...row }) => row);
}

function* chunks(rows: Row[]): Generator<Row[]> {
  for (let at = 0; at < rows.length; at += PAGE_ROWS) yield rows.slice(at, at + PAGE_ROWS);
}
