import { join } from 'node:path';
import { errorMessage, UserError } from '../../base/errors.ts';
import { migrateTables, pendingMigrations } from '../cortex/embedded/tables.ts';
import { accountTables } from '../cortex/tables/accounts.ts';
import { Damage, isDamage, NewerFormat } from '../errors.ts';
import { Database } from '../sqlite/database.ts';
import { createPrivately } from '../sqlite/files.ts';
import { migrate } from '../sqlite/open.ts';

/** "PrAc". */
const APPLICATION_ID = 0x50724163;
const WAIT_MS = 2000;

const MIGRATIONS: readonly string[] = accountTables.migrations;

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
    if (pendingMigrations(opened, 'accounts').length > 0) opened.transaction(() => migrateTables(opened, 'accounts'));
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
