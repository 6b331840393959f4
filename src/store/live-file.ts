import { type Stats, statSync } from 'node:fs';
import type { Database } from './database.ts';
import { fileSize } from './files.ts';
import { openToRead, openToWrite, verify, WAL_BYTES } from './open.ts';
import { Damage } from './trouble.ts';

// Longer would hold the scheduler up. What cannot be written now goes with the next commit.
const WAIT_MS = 25;

/**
 * The daemon's database, and a watch on its files. SQLite goes on writing to a file that was deleted, and its
 * cache and log hide one that was overwritten.
 */
export class LiveFile {
  readonly db: Database;
  readonly #path: string;
  readonly #logInode: number;
  /** The main file as this process left it. */
  #seen: Stats;

  constructor(path: string) {
    // Looked at without the right to write, so that a damaged or newer file stays as it is.
    const existing = openToRead(path, WAIT_MS);
    try {
      if (existing !== undefined) verify(existing);
    } finally {
      existing?.close();
    }
    this.#path = path;
    this.db = openToWrite(path, WAIT_MS);
    try {
      this.db.exec('PRAGMA wal_autocheckpoint = 0');
      this.#seen = statSync(path);
      this.#logInode = statSync(`${path}-wal`).ino;
    } catch (error) {
      this.db.close();
      throw error;
    }
  }

  /** Whether the files are still the ones that are open. Throws `Damage` if someone has spoilt them. */
  isInPlace(): boolean {
    const now = statSync(this.#path, { throwIfNoEntry: false });
    if (now?.ino !== this.#seen.ino) return false;
    if (now.mtimeMs !== this.#seen.mtimeMs || now.size !== this.#seen.size) {
      if (now.size === 0) throw new Damage('it was emptied');
      verify(this.db);
      this.#seen = now;
    }
    return statSync(`${this.#path}-wal`, { throwIfNoEntry: false })?.ino === this.#logInode;
  }

  /** Moves the log into the main file once it has outgrown its size. SQLite cuts it back at the next write. */
  foldLogIfLong(): void {
    if (fileSize(`${this.#path}-wal`) > WAL_BYTES) this.foldLog('PASSIVE');
  }

  foldLog(mode: 'PASSIVE' | 'TRUNCATE'): void {
    try {
      this.db.exec(`PRAGMA wal_checkpoint(${mode})`);
    } finally {
      const now = statSync(this.#path, { throwIfNoEntry: false });
      if (now?.ino === this.#seen.ino) this.#seen = now;
    }
  }
}
