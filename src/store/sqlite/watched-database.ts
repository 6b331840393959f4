import { type Stats, statSync } from 'node:fs';
import { isSameFile } from '../../base/files/same-file.ts';
import { Damage } from '../errors.ts';
import type { Database } from './database.ts';
import { fileSize, isForeignLog } from './files.ts';
import { fleetWalBytes, openToRead, openToWrite, verify, WAL_BYTES } from './open.ts';

// Longer would hold the scheduler up. What cannot be written now goes with the next commit.
const WAIT_MS = 25;
// Reading every page of a fleet's store would take minutes. There, damage shows when its page is read.
const LARGEST_VERIFIED_BYTES = 512 * 1024 * 1024;
const FLEET_CACHE_KIB = 32 * 1024;

/**
 * The daemon's database, and a watch on its files. SQLite goes on writing to a file that was deleted, and its
 * cache and log hide one that was overwritten.
 */
export class WatchedDatabase {
  readonly db: Database;
  readonly #path: string;
  /** The files as this process left them. */
  #main: Stats;
  #log: Stats;
  /** Changes when another connection commits. */
  #dataVersion: number;
  #walBytes = WAL_BYTES;

  constructor(path: string) {
    // Checked read-only first, so that a damaged or newer file stays as it is.
    const existing = openToRead(path, WAIT_MS);
    try {
      if (existing !== undefined) verifyUnlessHuge(existing, path);
    } finally {
      existing?.close();
    }
    this.#path = path;
    this.db = openToWrite(path, WAIT_MS);
    try {
      this.db.exec('PRAGMA wal_autocheckpoint = 0');
      this.#dataVersion = this.db.number('PRAGMA data_version');
      this.#main = statSync(path);
      this.#log = statSync(`${path}-wal`);
    } catch (error) {
      this.db.close();
      throw error;
    }
  }

  /** Whether the files are still the ones that are open. Throws `Damage` if someone has overwritten them. */
  isInPlace(): boolean {
    const main = sameFile(this.#path, this.#main);
    if (main === undefined) return false;
    if (main.size === 0) throw new Damage('it was emptied');
    const log = sameFile(`${this.#path}-wal`, this.#log);
    if (log === undefined) {
      // Saves what the deleted log held, which is still open, and lets go of its index.
      this.db.exec('PRAGMA journal_mode = DELETE');
      return false;
    }
    if (isUnchanged(main, this.#main) && isUnchanged(log, this.#log)) return true;
    // SQLite would call this an I/O error, on every later attempt.
    if (!isUnchanged(log, this.#log) && isForeignLog(`${this.#path}-wal`))
      throw new Damage('its write-ahead log was overwritten');
    const dataVersion = this.db.number('PRAGMA data_version');
    // An import explains the change, and spares reading the whole file.
    if (dataVersion === this.#dataVersion) verifyUnlessHuge(this.db, this.#path);
    [this.#main, this.#log, this.#dataVersion] = [main, log, dataVersion];
    return true;
  }

  /** For a cortex. A longer log lets a page that many commits change be merged once, and a larger cache holds such pages. */
  tuneForFleet(): void {
    this.#walBytes = fleetWalBytes(this.#main.size);
    this.db.exec(`PRAGMA cache_size = -${FLEET_CACHE_KIB}; PRAGMA journal_size_limit = ${this.#walBytes}`);
  }

  /** One transaction. A durable one is on the disk when this returns. */
  write<Answer>(work: () => Answer, durable = false): Answer {
    // Before the write, because on a full disk a merged log can be written again without growing.
    if (this.#log.size > this.#walBytes) this.mergeWal('PASSIVE');
    if (durable) this.db.exec('PRAGMA synchronous = FULL');
    try {
      return this.db.transaction(work);
    } finally {
      if (durable) this.db.exec('PRAGMA synchronous = NORMAL');
      this.#log = sameFile(`${this.#path}-wal`, this.#log) ?? this.#log;
    }
  }

  /** Moves the log into the main file. The next write starts the log over, and cuts it back to its size. */
  mergeWal(mode: 'PASSIVE' | 'TRUNCATE'): void {
    try {
      this.db.exec(`PRAGMA wal_checkpoint(${mode})`);
    } finally {
      this.#main = sameFile(this.#path, this.#main) ?? this.#main;
      this.#log = sameFile(`${this.#path}-wal`, this.#log) ?? this.#log;
    }
  }
}

function verifyUnlessHuge(db: Database, path: string): void {
  if (fileSize(path) <= LARGEST_VERIFIED_BYTES) verify(db);
}

function sameFile(path: string, before: Stats): Stats | undefined {
  const now = statSync(path, { throwIfNoEntry: false });
  return isSameFile(now, before) ? now : undefined;
}

function isUnchanged(now: Stats, before: Stats): boolean {
  return now.mtimeMs === before.mtimeMs && now.size === before.size;
}
