import { join } from 'node:path';
import { errorMessage, UserError } from '../../base/errors.ts';
import { Damage, isDamage, NewerFormat } from '../errors.ts';
import { Database } from '../sqlite/database.ts';
import { createPrivately } from '../sqlite/files.ts';
import { migrate } from '../sqlite/open.ts';

/** "PrAc". */
const APPLICATION_ID = 0x50724163;
const WAIT_MS = 2000;

/** Entry N takes a database from version N to N + 1. A released entry never changes. Times are epoch milliseconds. */
const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE users (
    name TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    created INTEGER NOT NULL,
    last_login INTEGER
  );
  CREATE TABLE sessions (
    hash TEXT PRIMARY KEY,
    user TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires INTEGER NOT NULL
  );
  CREATE TABLE tokens (
    name TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    hash TEXT NOT NULL UNIQUE,
    created INTEGER NOT NULL,
    created_by TEXT NOT NULL,
    last_used INTEGER
  );
  -- Both hold JSON.
  CREATE TABLE marks (kind TEXT, id TEXT, mark TEXT NOT NULL, PRIMARY KEY (kind, id));
  CREATE TABLE audit (id INTEGER PRIMARY KEY, entry TEXT NOT NULL);
  `,
];

/**
 * What people have set up and done: logins, tokens, silences and the audit record. It is separate from the results,
 * so that damage there loses no login, and so that commands can change it while the cortex runs.
 */
export function openAccounts(stateDir: string): Database {
  const path = join(stateDir, 'accounts.db');
  let db: Database | undefined;
  try {
    createPrivately(path);
    const opened = new Database(path, { timeout: WAIT_MS });
    db = opened;
    const isBehind = versionOf(opened, path) < MIGRATIONS.length;
    opened.exec('PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON');
    if (isBehind) migrate(opened, APPLICATION_ID, MIGRATIONS, () => versionOf(opened, path));
    return opened;
  } catch (error) {
    db?.close();
    if (error instanceof UserError) throw error;
    const advice = isDamage(error) ? '; restore a backup, or move it away and run "probe-agent cortex init"' : '';
    throw new UserError(`cannot open ${path}: ${errorMessage(error)}${advice}`);
  }
}

function versionOf(db: Database, path: string): number {
  if (db.number('SELECT count(*) FROM sqlite_schema') === 0) return 0;
  if (db.number('PRAGMA application_id') !== APPLICATION_ID) throw new Damage('it holds no accounts of a cortex');
  const version = db.number('PRAGMA user_version');
  if (version > MIGRATIONS.length) throw new NewerFormat(path, version, MIGRATIONS.length);
  return version;
}
