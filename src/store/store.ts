import { existsSync } from 'node:fs';
import { HOUR } from '../base/text/quantity.ts';
import type { Retention } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import { probeKey, readLastSuccesses, restoreCheckpoint } from './checkpoints.ts';
import { CommandReader } from './command-reader.ts';
import type { Statement } from './cortex/sql.ts';
import { Damage, isDamage, NewerFormat } from './errors.ts';
import { Health, type StoreEvent } from './health.ts';
import { writeStatements } from './incidents/sqlite.ts';
import { renewLock } from './lock.ts';
import { StoreReader } from './reader.ts';
import { Reserve } from './reserve.ts';
import { Maintenance } from './results/maintenance.ts';
import { type ReceivedResult, writeReceived } from './results/write-received.ts';
import type { Database } from './sqlite/database.ts';
import { fileSize, setAside } from './sqlite/files.ts';
import { WatchedDatabase } from './sqlite/watched-database.ts';

export type { Checkpoint } from './checkpoints.ts';
export type { Span, StoredSeries } from './results/read.ts';
export type { StoreEvent, StoreReader };

const CLOSING_WAIT_MS = 3000;
const MERGE_WAIT_MS = 1000;
const FULL_DISK_SLICE_MS = 100;
/** Past this many, the oldest are dropped. Only a store that is failing lets them pile up. */
const MAX_STAGED_STATEMENTS = 20_000;
const BACKLOG_PART_LENGTH = 256 * 1024;

/** The daemon's store. A disk error never throws: it becomes an event, and writes wait in memory. */
export class Store extends StoreReader {
  readonly #stateDir: string;
  readonly #health: Health;
  readonly #maintenance = new Maintenance(this.state);
  readonly #reserve: Reserve;
  #file: WatchedDatabase | undefined;
  #statements: Statement[] = [];
  #needsFlush = false;
  #isClosed = false;
  /** When, by `performance.now()`, the file of last successes is next written. */
  #successesSaveAt = Infinity;

  /** Throws only for a store of a newer version. `onEvent` may be called before it returns. */
  static open(stateDir: string, onEvent: (event: StoreEvent) => void): Store {
    return new Store(stateDir, onEvent);
  }

  /** For commands. It creates nothing where there is no store, and throws `UserError` for one that it cannot read. */
  static read(stateDir: string): StoreReader {
    return new CommandReader(stateDir);
  }

  private constructor(stateDir: string, onEvent: (event: StoreEvent) => void) {
    super(stateDir);
    this.#stateDir = stateDir;
    this.#reserve = new Reserve(stateDir);
    this.#health = new Health(stateDir, onEvent);
    const error = this.#attempt(() => {
      this.#loadSuccesses();
      const wasEmptied = this.successes.all().length > 0 && existsSync(this.path) && fileSize(this.path) === 0;
      if (wasEmptied) throw new Damage('it is empty');
      // Opening writes SQLite's index, and the agent must be able to read its state before it runs anything.
      if (this.#reserve.isDiskFull) this.#reserve.lend(() => this.#connect());
      else this.#connect();
    });
    if (error instanceof NewerFormat) throw error;
    if (error !== undefined) this.#health.failed(error, performance.now());
  }

  protected get db(): Database | undefined {
    return this.#file?.db;
  }

  /** Stages a result. A success is checkpointed for `day`; a durable result is flushed to the disk by its commit. */
  add({ result, day, durable }: { result: Result; day: string; durable: boolean }): void {
    const time = Date.parse(result.time) || 0;
    this.buffer.add(result, time);
    this.#needsFlush ||= durable;
    if (result.outcome !== 'success') return;
    const isNewDay = this.successes.get(result.host, result.probe)?.day !== day;
    this.buffer.count(this.successes.record(result.host, result.probe, day, time));
    this.#successesSaveAt = durable || isNewDay ? 0 : Math.min(this.#successesSaveAt, performance.now() + HOUR);
  }

  /** Has the next commit flushed to the disk, for staged state that a power cut must not take back. */
  requireFlush(): void {
    this.#needsFlush = true;
  }

  /** Stages writes to the tables that features add. The next commit stores them with the state. */
  stage(...statements: Statement[]): void {
    if (this.#statements.push(...statements) > MAX_STAGED_STATEMENTS)
      this.#statements.splice(0, MAX_STAGED_STATEMENTS / 10);
  }

  /** After a rename: gives a host the last successes of its former name. */
  copyLastSuccesses(from: string, to: string): void {
    for (const { host, probe, day, last } of this.successes.all()) {
      if (host !== from || this.successes.get(to, probe)?.last === last) continue;
      this.buffer.count(this.successes.record(to, probe, day, last));
      this.#successesSaveAt = 0;
    }
  }

  /** Writes all that is staged in one transaction, or keeps it for the next commit. In a daemon, use `StoreWriter`. */
  commit(): void {
    const hasWork =
      this.unstored + this.#statements.length > 0 ||
      this.state.hasChanges ||
      !this.#health.isHealthy ||
      this.#successesSaveAt === 0;
    if (this.#isClosed || !hasWork) return;
    if (this.#health.mayTry || this.#needsFlush) this.#write();
    this.buffer.trim();
  }

  /**
   * For a cortex: writes results from elsewhere, with the staged state, and has them on the disk when it returns true.
   * It leaves out those that it already has. After false none is kept, and their senders try again.
   */
  receive(results: ReceivedResult[], alsoWrite?: (db: Database) => void): boolean {
    const isStored = this.#withDatabase((file) => {
      file.write(() => {
        writeReceived(file.db, results);
        alsoWrite?.(file.db);
        this.state.write(file.db);
      }, true);
      this.state.markWritten();
      if (!this.#health.isHealthy) this.#recordSuccess();
      return true;
    });
    return isStored ?? false;
  }

  /** One transaction, for the parts of the store that only a cortex loads. Undefined if it failed. */
  transact<Value>(work: (db: Database) => Value): Value | undefined {
    return this.#withDatabase((file) => file.write(() => work(file.db)));
  }

  /** Recreates its files if they were deleted, without waiting for a result to store. */
  restore(): void {
    if (!this.#isClosed && this.#attempt(() => this.#connect()) === undefined) this.commit();
  }

  /** Does one short slice of compaction and retention, and says whether more is left. */
  maintain(retention: Retention, now: number): boolean {
    this.commit();
    if (!this.#isClosed) this.#attempt(() => this.#reserve.take());
    if (this.#reserve.isDiskLow) return this.#maintainFullDisk(retention, now);
    const hasMore = this.#withDatabase((file) => {
      const more = file.write(() => this.#maintenance.slice(file.db, retention, now));
      if (!more && this.bytes() > retention.bytes) file.mergeWal('TRUNCATE');
      return more;
    });
    return hasMore ?? false;
  }

  close(): void {
    if (this.#isClosed) return;
    if (this.#successesSaveAt !== Infinity) this.#successesSaveAt = 0;
    this.db?.exec(`PRAGMA busy_timeout = ${CLOSING_WAIT_MS}`);
    this.#write();
    // A command in the middle of a read would keep the end of the log from being merged.
    this.db?.exec(`PRAGMA busy_timeout = ${MERGE_WAIT_MS}`);
    this.#attempt(() => this.#file?.mergeWal('TRUNCATE'));
    this.#isClosed = true;
    this.#disconnect();
  }

  protected readFailed(error: unknown): void {
    // Other errors show at the next commit.
    if (isDamage(error)) this.#attempt(() => this.#replaceDamaged(error));
  }

  /** The time that retention counts ages from. It does not follow a clock that jumps, and is 0 before any maintenance. */
  get retentionTime(): number {
    return this.#maintenance.trustedTime;
  }

  /** The log is emptied around each step, so that no step needs more room than the reserve has. */
  #maintainFullDisk(retention: Retention, now: number): boolean {
    const step = (file: WatchedDatabase): boolean => {
      file.mergeWal('TRUNCATE');
      const hasMore = file.write(() => this.#maintenance.slice(file.db, retention, now, true));
      file.mergeWal('TRUNCATE');
      return hasMore;
    };
    let hasMore = false;
    const work = (): void => {
      const end = performance.now() + FULL_DISK_SLICE_MS;
      do hasMore = this.#withDatabase(step) ?? false;
      while (hasMore && performance.now() < end);
    };
    if (!this.#isClosed) this.#attempt(() => this.#reserve.lend(work));
    return hasMore;
  }

  /** Undefined if the store is closed or the work failed. A failure is reported as an event. */
  #withDatabase<Value>(work: (file: WatchedDatabase) => Value): Value | undefined {
    if (this.#isClosed) return undefined;
    const started = performance.now();
    let value: Value | undefined;
    const error = this.#attempt(() => {
      value = work(this.#connect());
    });
    if (error !== undefined) this.#health.failed(error, started);
    return value;
  }

  #write(): void {
    const started = performance.now();
    const databaseError = this.#attempt(() => this.#writeDatabase());
    this.#needsFlush = false;
    // Also when the database fails: this file alone keeps a daily probe from running twice.
    const successesError = this.#attempt(() => this.#saveSuccesses());
    const error = databaseError ?? successesError ?? this.#attempt(() => this.#recordSuccess());
    if (error !== undefined) this.#health.failed(error, started);
  }

  #writeDatabase(): void {
    const file = this.#connect();
    const { isHealthy } = this.#health;
    // What has piled up during a failure goes in parts, since the disk may never have room for it twice over.
    do {
      if (!isHealthy) file.mergeWal('PASSIVE');
      const count = isHealthy ? this.unstored : this.buffer.countWithin(BACKLOG_PART_LENGTH);
      file.write(() => {
        this.buffer.write(file.db, count);
        writeStatements(file.db, this.#statements);
        this.state.write(file.db);
      }, this.#needsFlush);
      this.buffer.markWritten(count);
      this.#statements = [];
      this.state.markWritten();
    } while (this.unstored > 0);
  }

  #saveSuccesses(): void {
    if (performance.now() < this.#successesSaveAt) return;
    renewLock(this.#stateDir);
    // If it could not be read at the start, it holds successes that must not be written over.
    this.#loadSuccesses();
    this.successes.save();
    this.#successesSaveAt = Infinity;
  }

  #recordSuccess(): void {
    if (this.#health.succeeded(this.buffer.dropped)) this.buffer.dropped = 0;
  }

  /** Gives the error that stopped the work, if any. After damage the work is tried once more, on a new database. */
  #attempt(work: () => void): unknown {
    try {
      try {
        work();
      } catch (error) {
        if (!isDamage(error)) throw error;
        this.#replaceDamaged(error);
        work();
      }
      return undefined;
    } catch (error) {
      return error;
    }
  }

  #replaceDamaged(error: unknown): void {
    // Renamed while it is open: SQLite then closes it without merging the log into it.
    try {
      this.#health.damaged(this.path, error, setAside(this.path));
    } finally {
      this.#disconnect();
    }
    this.#connect();
  }

  #connect(): WatchedDatabase {
    if (this.#file?.isInPlace()) return this.#file;
    this.#disconnect();
    renewLock(this.#stateDir);
    this.#file = new WatchedDatabase(this.path);
    try {
      this.#reconcile(this.#file);
    } catch (error) {
      if (!isDamage(error)) this.#disconnect();
      throw error;
    }
    return this.#file;
  }

  #disconnect(): void {
    this.db?.close();
    this.#file = undefined;
  }

  /** Copies what only the database has into memory, and what only memory has into the database. */
  #reconcile(file: WatchedDatabase): void {
    const { db } = file;
    this.state.load(db);
    const stored = readLastSuccesses(db);
    this.successes.merge(stored);
    const ranks = new Map(stored.map(({ host, probe, rank }) => [probeKey(host, probe), rank]));
    const lost = this.successes
      .all()
      .filter(({ host, probe, rank }) => rank > (ranks.get(probeKey(host, probe)) ?? 0))
      .map((checkpoint) => ({ ...checkpoint, count: checkpoint.count - this.buffer.countOf(checkpoint) }));
    if (this.successes.all().length > 0) this.#successesSaveAt = 0;
    if (lost.length === 0) return;
    file.write(() => {
      for (const checkpoint of lost) restoreCheckpoint(db, checkpoint);
    });
  }

  #loadSuccesses(): void {
    try {
      this.successes.load();
    } catch (error) {
      if (!isDamage(error)) throw error;
      this.#health.damaged(this.successes.path, error, setAside(this.successes.path));
    }
  }
}
