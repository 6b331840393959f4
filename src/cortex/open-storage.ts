import { join } from 'node:path';
import { EXIT, UserError } from '../base/errors.ts';
import { listFolder } from '../base/files/folder.ts';
import type { Folders } from '../base/folders.ts';
import { printable } from '../base/text/printable.ts';
import { databaseKit } from '../service/state-folder.ts';
import { storeEventLogger } from '../service/store-events.ts';
import { type BlockCodec, codecInWorkers } from '../store/cortex/block-codec.ts';
import { REGISTRATIONS_FOLDER } from '../store/cortex/embedded/registration-files.ts';
import { EmbeddedStorage } from '../store/cortex/embedded/storage.ts';
import type { Connections, Queries } from '../store/cortex/postgres/connection.ts';
import type { PostgresStorage } from '../store/cortex/postgres/storage.ts';
import { StorageError } from '../store/cortex/sql.ts';
import type { CortexStorage } from '../store/cortex/storage.ts';
import type { Log } from '../system/log/log.ts';
import { readSecret } from '../system/secret.ts';
import { Accounts } from './logins/accounts.ts';
import { type DatabaseSettings, readSettings, requireSettings, settingsPath } from './settings.ts';

type Places = Pick<Folders, 'kit' | 'state'>;
type StorageLog = Pick<Log, 'write'>;

const COPY_STATE = 'SELECT is_copying FROM cluster';

/** For commands. */
export const STDERR_LOG: StorageLog = {
  write: (_, __, message) => void process.stderr.write(`${printable(message)}\n`),
};

/** The daemon's storage. It has yet to be contacted. */
export async function openStorage(
  stateDir: string,
  database: DatabaseSettings | undefined,
  log: StorageLog,
): Promise<CortexStorage> {
  return database
    ? postgresStorage(stateDir, database, log, codecInWorkers())
    : EmbeddedStorage.inWorker(stateDir, storeEventLogger(log));
}

/** For a command. It throws a `UserError` if the database cannot be used. */
export async function connectDatabase(stateDir: string, database: DatabaseSettings): Promise<CortexStorage> {
  const storage = await postgresStorage(stateDir, database, { write: () => {} });
  try {
    await storage.prepare();
    refuseUnfinishedCopy(await storage.history.all(COPY_STATE));
  } catch (error) {
    await storage.close();
    throw error;
  }
  return storage;
}

/** For a command. The process may end without closing them. */
export async function openAccounts(folders: Places): Promise<Accounts> {
  const database = databaseOf(folders);
  return new Accounts(database ? (await connectDatabase(folders.state, database)).accounts : folders.state);
}

/** The database that a command must use, if any. The state folder knows of it even where the command names another kit. */
export function databaseOf({ kit, state }: Places): DatabaseSettings | undefined {
  const read = readSettings(kit);
  if (read.ok && read.value.database !== undefined) return read.value.database;
  const lastKit = databaseKit(state);
  if (lastKit === undefined) return undefined;
  const { database } = requireSettings(lastKit);
  if (database !== undefined) return database;
  const advice = 'put "database" back, or start the cortex to make it use the embedded store';
  throw new UserError(
    `${state} belongs to a cortex with a database, which ${settingsPath(lastKit)} does not name; ${advice}`,
    EXIT.kit,
  );
}

/** The driver is loaded only here and in `postgresStorage`. */
export async function openConnections(database: DatabaseSettings, size = 2): Promise<Connections> {
  const { Connections } = await import('../store/cortex/postgres/connection.ts');
  return new Connections(() => readSecret(database.url).trim(), size);
}

/** Hosts that joined an empty database first would make `cortex migrate` refuse it. */
export async function refuseUnmigrated(db: Queries, stateDir: string): Promise<void> {
  if (listFolder(join(stateDir, REGISTRATIONS_FOLDER)).names.length === 0) return;
  if ((await db.query('SELECT FROM hosts LIMIT 1')).rows.length > 0) return;
  const advice = 'run "probe-agent cortex migrate" to copy them, or move that folder away to start empty';
  throw new UserError(`the database has no hosts, but the embedded store in ${stateDir} has; ${advice}`, EXIT.kit);
}

/** For a command that reads. What has not been copied yet would look as if it had never happened. */
export async function refuseIncomplete(db: Queries, stateDir: string): Promise<void> {
  refuseUnfinishedCopy((await db.query<{ is_copying: boolean }>(COPY_STATE)).rows);
  await refuseUnmigrated(db, stateDir);
}

function refuseUnfinishedCopy([cluster]: { is_copying: boolean }[]): void {
  if (cluster?.is_copying)
    throw new StorageError('cannot use the database: "probe-agent cortex migrate" has not finished; run it again');
}

async function postgresStorage(
  stateDir: string,
  database: DatabaseSettings,
  log: StorageLog,
  codec?: BlockCodec,
): Promise<PostgresStorage> {
  const { PostgresStorage } = await import('../store/cortex/postgres/storage.ts');
  return new PostgresStorage({
    readUrl: () => readSecret(database.url).trim(),
    onEvent: storeEventLogger(log),
    codec,
    check: (db) => refuseUnmigrated(db, stateDir),
  });
}
