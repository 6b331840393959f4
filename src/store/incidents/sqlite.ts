// What only a SQLite store needs for its incidents. Their tables are created with the first write.
import { INCIDENT_RETENTION_MS, type Retention } from '../../model/config.ts';
import { migrateTables } from '../cortex/embedded/tables.ts';
import { historyOf } from '../cortex/history-file.ts';
import { type SqlReader, type Statement, storable } from '../cortex/sql.ts';
import { expireIncidents, STILL_OPEN } from '../cortex/tables/incidents.ts';
import type { StoreReader } from '../reader.ts';
import type { Database } from '../sqlite/database.ts';

/** An incident takes about 1 KiB with its events, so they get about a quarter of `retention.size`. */
const STORE_BYTES_PER_INCIDENT = 4096;

export function hasIncidentTables(db: Database | undefined): boolean {
  return db !== undefined && db.number("SELECT count(*) FROM sqlite_schema WHERE name = 'incidents'") > 0;
}

export function writeStatements(db: Database, statements: readonly Statement[]): void {
  if (statements.length === 0) return;
  migrateTables(db, 'history');
  for (const { sql, values } of statements) db.run(sql, ...storable(values));
}

/** Without the limit on their number, a probe that flaps for months would leave no room for results. */
export function dropOldIncidents(db: Database, retention: Retention, now: number): void {
  if (!hasIncidentTables(db)) return;
  const { ageMs, bytes, incidentsMs = INCIDENT_RETENTION_MS } = retention;
  const most = Math.max(100, Math.floor(Math.min(bytes, 2 ** 50) / STORE_BYTES_PER_INCIDENT));
  const ended = 'SELECT ended FROM incidents WHERE ended < ? ORDER BY ended DESC LIMIT 1 OFFSET ?';
  const jobRun = "SELECT time FROM events WHERE kind = 'job' ORDER BY time DESC LIMIT 1 OFFSET ?";
  const cutoff = Math.max(now - incidentsMs, db.number(ended, STILL_OPEN, most));
  writeStatements(db, expireIncidents(cutoff, Math.max(now - ageMs, db.number(jobRun, most))));
}

/** For a store that this thread has open. One that has had no incident yet has no rows. */
export function incidentsOf(store: () => StoreReader): SqlReader {
  const tables = historyOf(store);
  const isMissing = (): boolean => !hasIncidentTables(store().database);
  return {
    all: async (sql, ...values) => (isMissing() ? [] : tables.all(sql, ...values)),
    get: async (sql, ...values) => (isMissing() ? undefined : tables.get(sql, ...values)),
  };
}
