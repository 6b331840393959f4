import { type Queries, SCHEMA } from './connection.ts';
import { pendingMigrations } from './schema.ts';

export interface DatabaseFacts {
  version: string;
  isReadOnly: boolean;
  mayCreate: boolean;
  isDurable: boolean;
  /** The server's clock minus this host's. */
  skewMs: number;
  /** Absent until the tables exist. `leader` is the name of a host. */
  fleet?: { hosts: number; bytes: number; isCopying: boolean; leader?: string };
}

/** For `doctor`. It only reads, and throws a `UserError` for a database that a cortex would refuse. */
export async function describeDatabase(db: Queries): Promise<DatabaseFacts> {
  await pendingMigrations(db);
  const { rows } = await db.query<Omit<DatabaseFacts, 'skewMs'> & { now: number; hasTables: boolean }>(
    `SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
       current_setting('transaction_read_only') = 'on' AS "isReadOnly",
       has_database_privilege(current_database(), 'CREATE') OR coalesce(has_schema_privilege(to_regnamespace($1), 'CREATE'), false) AS "mayCreate",
       current_setting('fsync') = 'on' AND current_setting('synchronous_commit') != 'off' AS "isDurable",
       extract(epoch FROM clock_timestamp()) * 1000 AS now, to_regclass('cluster') IS NOT NULL AS "hasTables"`,
    SCHEMA,
  );
  const { now, hasTables, ...server } = rows[0] as (typeof rows)[number];
  const facts = { ...server, skewMs: now - Date.now() };
  if (!hasTables) return facts;
  const [fleet] = (
    await db.query<{ hosts: number; bytes: number; isCopying: boolean; leader: string | null }>(
      `SELECT (SELECT count(*) FROM hosts) AS hosts, is_copying AS "isCopying",
         CASE WHEN lease_until > clock_timestamp() THEN split_part(leader, ' ', 1) END AS leader,
         (SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relnamespace = to_regnamespace($1) AND relkind = 'r') AS bytes
       FROM cluster`,
      SCHEMA,
    )
  ).rows;
  return { ...facts, fleet: fleet && { ...fleet, leader: fleet.leader ?? undefined } };
}
