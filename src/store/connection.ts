import { isDamage } from './errors.ts';
import type { Health } from './health.ts';
import { renewLock } from './lock.ts';
import { databasePath, setAside } from './sqlite/files.ts';
import { WatchedDatabase } from './sqlite/watched-database.ts';

/** Keeps the daemon's database open. It opens it again after its files were deleted, and replaces a damaged one. */
export class Connection {
  /** Undefined while it is not open. */
  file: WatchedDatabase | undefined;
  isClosed = false;
  readonly #stateDir: string;
  readonly #path: string;
  readonly #health: Health;
  readonly #onOpen: (file: WatchedDatabase) => void;

  constructor(stateDir: string, health: Health, onOpen: (file: WatchedDatabase) => void) {
    this.#stateDir = stateDir;
    this.#path = databasePath(stateDir);
    this.#health = health;
    this.#onOpen = onOpen;
  }

  /** Gives the database that now has the name. Call it within `attempt`. */
  open(): WatchedDatabase {
    if (this.file?.isInPlace()) return this.file;
    this.#disconnect();
    renewLock(this.#stateDir);
    const file = new WatchedDatabase(this.#path);
    this.file = file;
    try {
      this.#onOpen(file);
    } catch (error) {
      if (!isDamage(error)) this.#disconnect();
      throw error;
    }
    return file;
  }

  /** Gives the error that stopped the work, if any. After damage the work is tried once more, on a new database. */
  attempt(work: () => void): unknown {
    try {
      try {
        work();
      } catch (error) {
        if (!isDamage(error)) throw error;
        this.replaceDamaged(error);
        work();
      }
      return undefined;
    } catch (error) {
      return error;
    }
  }

  /** Undefined if the store is closed or the work failed. A failure is reported as an event. */
  use<Value>(work: (file: WatchedDatabase) => Value): Value | undefined {
    if (this.isClosed) return undefined;
    const started = performance.now();
    let value: Value | undefined;
    const error = this.attempt(() => {
      value = work(this.open());
    });
    if (error !== undefined) this.#health.failed(error, started);
    return value;
  }

  replaceDamaged(error: unknown): void {
    // Renamed while it is open: SQLite then closes it without merging the log into it.
    try {
      this.#health.damaged(this.#path, error, setAside(this.#path));
    } finally {
      this.#disconnect();
    }
    this.open();
  }

  close(): void {
    this.isClosed = true;
    this.#disconnect();
  }

  #disconnect(): void {
    this.file?.db.close();
    this.file = undefined;
  }
}
