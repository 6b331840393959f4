import { UserError } from '../../../base/errors.ts';
import { ALL_TABLES } from '../tables/all.ts';
import type { Tables } from '../tables/define.ts';
import { type Connections, type Queries, SCHEMA } from './connection.ts';

const OLDEST_SERVER = 150_000;
/** Keys of PostgreSQL's advisory locks. They spell "PrCx" and a number. */
export const LOCKS = { schema: '1349665656, 1', accounts: '1349665656, 2', migrate: '1349665656, 3' } as const;

/** Entry N takes the tables from version N to N + 1. A released entry never changes. Times are epoch milliseconds. */
const CORE_MIGRATIONS = [
  `
  -- One row. Every commit locks it, which puts the commits of all cortexes in one order.
  CREATE TABLE cluster (
    id text NOT NULL,                    -- tells these sequence numbers from those of another store
    version bigint NOT NULL DEFAULT 0,   -- of the last commit
    seq bigint NOT NULL DEFAULT 0,       -- of the last result
    leader text,
    term bigint NOT NULL DEFAULT 0,      -- grows with each new leader
    lease_until timestamptz NOT NULL DEFAULT '-infinity',
    copied_from text,                    -- what "cortex migrate" has copied, or is copying
    is_copying boolean NOT NULL DEFAULT false
  ) WITH (fillfactor = 10);
  INSERT INTO cluster (id) VALUES (left(md5(gen_random_uuid()::text), 16));

  -- One row, as in the embedded store.
  CREATE TABLE store (clock bigint NOT NULL, engine_seq bigint, moved_until bigint);
  INSERT INTO store (clock) VALUES (extract(epoch FROM now()) * 1000);

  -- The last minutes of commits, from which each cortex keeps its memory up to date. A body is deflated JSON.
  CREATE TABLE changes (
    version bigint PRIMARY KEY,
    origin text NOT NULL,
    time timestamptz NOT NULL DEFAULT now(),
    body bytea NOT NULL
  );
  ALTER TABLE changes ALTER body SET STORAGE EXTERNAL;

  -- Keys, values and registrations are JSON.
  CREATE TABLE state (key text COLLATE "C" PRIMARY KEY, value text NOT NULL) WITH (fillfactor = 70);
  CREATE TABLE hosts (name text COLLATE "C" PRIMARY KEY, registration text NOT NULL);

  CREATE TABLE probes (
    id bigint PRIMARY KEY,
    host text COLLATE "C" NOT NULL,
    name text COLLATE "C" NOT NULL,
    latest_seq bigint,                   -- these two rows stay in "recent", whatever their age
    success_seq bigint,
    waiting bigint NOT NULL DEFAULT 0,   -- rows that compaction has yet to see
    waiting_since bigint,
    newest_time bigint NOT NULL DEFAULT -1,
    UNIQUE (host, name)
  ) WITH (fillfactor = 70);

  -- A result is deflated JSON.
  CREATE TABLE recent (seq bigint PRIMARY KEY, probe bigint NOT NULL, time bigint NOT NULL, result bytea NOT NULL)
    WITH (autovacuum_vacuum_scale_factor = 0.05);
  CREATE INDEX recent_by_probe ON recent (probe, time);

  -- A partition for each day, so that retention drops tables and leaves nothing to vacuum.
  CREATE TABLE blocks (
    probe bigint NOT NULL,
    first_time bigint NOT NULL,
    last_time bigint NOT NULL,
    first_seq bigint NOT NULL,
    last_seq bigint NOT NULL,
    count bigint NOT NULL,
    json_length bigint NOT NULL,
    outline bytea,
    samples bytea NOT NULL,
    details bytea NOT NULL,
    PRIMARY KEY (last_seq, last_time) INCLUDE (first_seq)
  ) PARTITION BY RANGE (last_time);
  CREATE INDEX blocks_by_probe ON blocks (probe, last_time);

  -- Blocks that give up their values once a metrics_store is seen to have them.
  CREATE TABLE handovers (last_seq bigint PRIMARY KEY, last_time bigint NOT NULL, due bigint, tries bigint NOT NULL DEFAULT 0);
  CREATE INDEX handovers_by_due ON handovers (due, last_seq);

  CREATE TABLE checkpoints (
    probe bigint NOT NULL,
    day text COLLATE "C" NOT NULL,
    count bigint NOT NULL,
    first bigint NOT NULL,
    last bigint NOT NULL,
    PRIMARY KEY (day, probe)
  ) WITH (fillfactor = 70);
  `,
];

const TYPES: Record<string, string> = {
  INTEGER: 'BIGINT',
  REAL: 'DOUBLE PRECISION',
  BLOB: 'BYTEA',
  // Sorted byte by byte, as in SQLite.
  TEXT: 'TEXT COLLATE "C"',
  'WITHOUT ROWID': '',
};

/** `needs` is the oldest version that a cortex must know to use the tables. A migration that only adds leaves it alone. */
interface StoredVersion {
  name: string;
  version: number;
  needs: number;
}

type Versioned = Pick<Tables, 'name' | 'migrations'>;

export function forPostgres(ddl: string): string {
  return ddl.replace(/'[^']*'|--.*|\b(?:INTEGER|REAL|BLOB|TEXT|WITHOUT ROWID)\b/g, (word) => TYPES[word] ?? word);
}

/** Creates the tables or brings them up to date. Tables of a newer version are used as they are, so that cortexes can be upgraded in turn. */
export async function migrateSchema(db: Connections, features: readonly Versioned[] = ALL_TABLES): Promise<void> {
  if ((await pendingMigrations(db, features)).length === 0) return;
  await db.longTransaction(async (tx) => {
    await tx.script(`SELECT pg_advisory_xact_lock(${LOCKS.schema})`);
    // Read again, since another cortex may have been first.
    for (const sql of await pendingMigrations(tx, features)) await tx.script(sql);
  });
}

/** It changes nothing, and throws `UserError` for a server or tables that this version cannot use. */
export async function pendingMigrations(db: Queries, features: readonly Versioned[] = ALL_TABLES): Promise<string[]> {
  const { rows } = await db.query<{ server: number; encoding: string; has_schema: boolean; has_versions: boolean }>(
    `SELECT current_setting('server_version_num')::int AS server, current_setting('server_encoding') AS encoding,
       EXISTS (SELECT FROM pg_namespace WHERE nspname = $1) AS has_schema,
       EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = 'table_versions') AS has_versions`,
    SCHEMA,
  );
  const { server = 0, encoding, has_schema, has_versions } = rows[0] ?? {};
  if (server < OLDEST_SERVER)
    throw new UserError(`the database is PostgreSQL ${Math.floor(server / 10_000)}; it must be 15 or later`);
  if (encoding !== 'UTF8')
    throw new UserError(`the database's encoding is ${encoding}; create it with "createdb -E UTF8 -T template0"`);
  const stored = has_versions ? (await db.query<StoredVersion>(`SELECT * FROM ${SCHEMA}.table_versions`)).rows : [];
  const translated = features.map(({ name, migrations }) => ({ name, migrations: migrations.map(forPostgres) }));
  const steps = [{ name: 'core', migrations: CORE_MIGRATIONS }, ...translated].flatMap(({ name, migrations }) => {
    const { version = 0, needs = 0 } = stored.find((each) => each.name === name) ?? {};
    if (needs > migrations.length) {
      const formats = `format ${version} of "${name}"; this one reads up to ${migrations.length}`;
      throw new UserError(`the database was changed by a newer probe-agent (${formats}); upgrade this cortex`);
    }
    const note = `INSERT INTO table_versions (name, version) VALUES ('${name}', ${migrations.length})
      ON CONFLICT (name) DO UPDATE SET version = excluded.version`;
    return version < migrations.length ? [...migrations.slice(version), note] : [];
  });
  const versions =
    'CREATE TABLE table_versions (name text PRIMARY KEY, version int NOT NULL, needs int NOT NULL DEFAULT 0)';
  return [...(has_schema ? [] : [`CREATE SCHEMA ${SCHEMA}`]), ...(has_versions ? [] : [versions]), ...steps];
}
