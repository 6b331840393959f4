import type { Retention } from '../model/config.ts';
import type { Connection } from './connection.ts';
import type { StoreReader } from './reader.ts';
import type { Reserve } from './reserve.ts';
import { Maintenance } from './results/maintenance.ts';
import type { WatchedDatabase } from './sqlite/watched-database.ts';

const FULL_DISK_SLICE_MS = 100;

/** Runs the database's compaction and retention, and finds room for them on a full disk. */
export class Upkeep {
  /** As the last slice found it. */
  isDiskLow = false;
  readonly #connection: Connection;
  readonly #reserve: Reserve;
  readonly #store: StoreReader;
  readonly #maintenance: Maintenance;

  constructor(connection: Connection, reserve: Reserve, store: StoreReader) {
    this.#connection = connection;
    this.#reserve = reserve;
    this.#store = store;
    this.#maintenance = new Maintenance(store.state);
  }

  get trustedTime(): number {
    return this.#maintenance.trustedTime;
  }

  /** Says whether more is left. */
  slice(retention: Retention, now: number): boolean {
    if (this.#connection.isClosed) return false;
    this.#connection.attempt(() => this.#reserve.take());
    this.isDiskLow = this.#reserve.isDiskLow;
    if (this.isDiskLow) return this.#sliceOnFullDisk(retention, now);
    const hasMore = this.#connection.use((file) => {
      const more = file.write(() => this.#maintenance.slice(file.db, retention, now));
      if (!more && this.#store.bytes() > retention.bytes) file.mergeWal('TRUNCATE');
      // The first read after a write changes SQLite's index file. Made now, both changes reach the disk as one.
      file.db.exec('PRAGMA data_version');
      return more;
    });
    return hasMore ?? false;
  }

  /** The log is emptied around each step, so that no step needs more room than the reserve has. */
  #sliceOnFullDisk(retention: Retention, now: number): boolean {
    const step = (file: WatchedDatabase): boolean => {
      file.mergeWal('TRUNCATE');
      const hasMore = file.write(() => this.#maintenance.slice(file.db, retention, now, true));
      file.mergeWal('TRUNCATE');
      return hasMore;
    };
    let hasMore = false;
    const work = (): void => {
      const end = performance.now() + FULL_DISK_SLICE_MS;
      do hasMore = this.#connection.use(step) ?? false;
      while (hasMore && performance.now() < end);
    };
    this.#connection.attempt(() => this.#reserve.lend(work));
    return hasMore;
  }
}
