import { accessSync, constants, existsSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { EXIT, errorCode, UserError } from '../base/errors.ts';
import { isSameFile } from '../base/files/same-file.ts';
import { isBusy } from './errors.ts';
import { Database } from './sqlite/database.ts';
import { createPrivately } from './sqlite/files.ts';

interface Lock {
  db: Database;
  file: Stats;
}

/** By state folder. One that could not be locked, as on a read-only disk, maps to undefined. */
const claims = new Map<string, Lock | undefined>();

/** Claims a state folder for this daemon, and gives the function that releases it. */
export function lockState(stateDir: string): () => void {
  claims.set(stateDir, take(stateDir));
  return () => {
    claims.get(stateDir)?.db.close();
    claims.delete(stateDir);
  };
}

/** Locks a claimed folder again if it was deleted, or could not be locked before. Throws if another daemon has it. */
export function renewLock(stateDir: string): void {
  if (!claims.has(stateDir)) return;
  const lock = claims.get(stateDir);
  if (lock !== undefined && isSameFile(statSync(lockPath(stateDir), { throwIfNoEntry: false }), lock.file)) return;
  claims.set(stateDir, take(stateDir));
  lock?.db.close();
}

function lockPath(stateDir: string): string {
  return join(stateDir, 'agent.lock');
}

/** An open transaction on an empty file is a POSIX lock: it needs no disk space and belongs to this process alone. */
function take(stateDir: string): Lock | undefined {
  const path = lockPath(stateDir);
  let db: Database | undefined;
  try {
    if (existsSync(stateDir)) accessSync(stateDir, constants.W_OK | constants.X_OK);
    createPrivately(path);
    // SQLite would quietly open it for reading, and lock nothing.
    accessSync(path, constants.R_OK | constants.W_OK);
    db = new Database(path, { timeout: 200 });
    db.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return { db, file: statSync(path) };
  } catch (error) {
    db?.close();
    // Unlike a full or read-only disk, this is not temporary, and another agent may be holding the lock.
    if (errorCode(error) === 'EACCES') {
      const { path: closed = stateDir } = error as NodeJS.ErrnoException;
      const advice = "run it as the state folder's owner, or name another folder with --state";
      throw new UserError(`You may not write ${closed}; ${advice}`, EXIT.permission);
    }
    if (!isBusy(error)) return undefined;
    throw new UserError(`another probe-agent is already running on ${stateDir}. Stop it, or use another --state.`);
  }
}
