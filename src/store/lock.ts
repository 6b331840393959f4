import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { EXIT, errorCode, UserError } from '../errors.ts';
import { Database } from './database.ts';
import { createPrivately } from './files.ts';
import { isBusy } from './trouble.ts';

interface Hold {
  db: Database;
  inode: number;
}

/** By state folder. One that could not be locked, as on a read-only disk, has no hold yet. */
const claims = new Map<string, Hold | undefined>();

/** Claims a state folder for this daemon, and gives the function that lets it go. */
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
  const hold = claims.get(stateDir);
  if (hold !== undefined && hold.inode === statSync(lockPath(stateDir), { throwIfNoEntry: false })?.ino) return;
  claims.set(stateDir, take(stateDir));
  hold?.db.close();
}

function lockPath(stateDir: string): string {
  return join(stateDir, 'agent.lock');
}

/** An open transaction on an empty file is a POSIX lock: it needs no disk space and belongs to this process alone. */
function take(stateDir: string): Hold | undefined {
  const path = lockPath(stateDir);
  let db: Database | undefined;
  try {
    createPrivately(path);
    // SQLite would quietly open it for reading, and lock nothing.
    accessSync(path, constants.R_OK | constants.W_OK);
    db = new Database(path, { timeout: 200 });
    db.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return { db, inode: statSync(path).ino };
  } catch (error) {
    db?.close();
    if (isForbidden(path)) {
      const advice = "Run it as the folder's owner, or use another --state.";
      throw new UserError(
        `no permission to lock ${stateDir}, which another agent may be using. ${advice}`,
        EXIT.permission,
      );
    }
    if (!isBusy(error)) return undefined;
    throw new UserError(`another probe-agent is already running on ${stateDir}. Stop it, or use another --state.`);
  }
}

/** Whether the lock's file is there, or may be, and is closed to this user. Without the file, no agent holds it. */
function isForbidden(path: string): boolean {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
    return false;
  } catch (error) {
    return errorCode(error) === 'EACCES';
  }
}
