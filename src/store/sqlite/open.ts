import { accessSync, constants, existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Damage, isBusy, isDamage, NewerFormat } from '../errors.ts';
import { AGENT_VERSION, APPLICATION_ID, CORTEX_VERSION, MIGRATIONS } from '../schema.ts';
import { Database } from './database.ts';
import { createPrivately, fileSize } from './files.ts';

export const PAGE_BYTES = 2048;
export const WAL_BYTES: number = 1024 * 1024;

/** Whether it has the tables that only a cortex uses. */
export function isCortexStore(db: Database): boolean {
  return db.number('PRAGMA user_version') >= CORTEX_VERSION;
}

/** How long a cortex lets the write-ahead log of a database of this size get. */
export function fleetWalBytes(databaseBytes: number): number {
  return Math.min(64 * WAL_BYTES, Math.max(WAL_BYTES, Math.floor(databaseBytes / 8)));
}

/** Opens a database without changing it. Undefined if nothing has been stored yet. */
export function openToRead(path: string, timeout: number): Database | undefined {
  const hasLog = fileSize(`${path}-wal`) > 0;
  if (fileSize(path) === 0) {
    // SQLite would delete the log.
    if (hasLog && existsSync(path)) throw new Damage('it is empty, but its write-ahead log is not');
    return undefined;
  }
  accessSync(path, constants.R_OK);
  try {
    return unlessEmpty(new Database(path, { readOnly: true, timeout }), path);
  } catch (error) {
    if (hasLog || error instanceof NewerFormat || isDamage(error) || isBusy(error)) throw error;
    // A full or read-only disk has no room for SQLite's shared index. With no log, there is no need of one.
    return unlessEmpty(new Database(new URL('?immutable=1', pathToFileURL(path)), { readOnly: true, timeout }), path);
  }
}

/** Opens a database, which it first creates or brings up to this version. */
export function openToWrite(path: string, timeout: number): Database {
  createPrivately(path);
  // SQLite would quietly open it for reading.
  accessSync(path, constants.R_OK | constants.W_OK);
  const db = new Database(path, { timeout });
  try {
    const version = versionOf(db, path);
    if (version === 0) db.exec(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
    db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
      PRAGMA cache_size = -256; PRAGMA journal_size_limit = ${WAL_BYTES}`);
    if (version < AGENT_VERSION)
      migrate(db, APPLICATION_ID, MIGRATIONS.slice(0, AGENT_VERSION), () => versionOf(db, path));
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** Reads every page from the disk, and throws `Damage` if they do not fit together. */
export function verify(db: Database): void {
  db.exec('PRAGMA shrink_memory');
  const [report] = db.peek('SELECT peek(quick_check) FROM pragma_quick_check LIMIT 1');
  if (report !== 'ok') throw new Damage(String(report).split('\n').at(-1));
}

/** Applies the missing migrations. It reads the version under the lock, as another process may have been first. */
export function migrate(
  db: Database,
  applicationId: number,
  migrations: readonly string[],
  version: () => number,
): void {
  db.transaction(() => {
    const missing = migrations.slice(version());
    if (missing.length === 0) return;
    for (const migration of missing) db.exec(migration);
    db.exec(`PRAGMA application_id = ${applicationId}; PRAGMA user_version = ${migrations.length}`);
  });
}

function unlessEmpty(db: Database, path: string): Database | undefined {
  let version = 0;
  try {
    version = versionOf(db, path);
  } finally {
    if (version === 0) db.close();
  }
  return version === 0 ? undefined : db;
}

function versionOf(db: Database, path: string): number {
  const [version = 0, application, tables] = db
    .peek(`SELECT peek(user_version, application_id, (SELECT count(*) FROM sqlite_schema))
      FROM pragma_user_version, pragma_application_id`)
    .map(Number);
  const isOurs = application === APPLICATION_ID && version > 0;
  if (isOurs && version > MIGRATIONS.length) throw new NewerFormat(path, version, MIGRATIONS.length);
  if (!isOurs && tables !== 0) throw new Damage('it is not a store of probe-agent');
  return isOurs ? version : 0;
}
