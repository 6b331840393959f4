import { existsSync } from 'node:fs';
import { HOUR } from '../base/text/quantity.ts';
import type { Retention } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import { restoreCheckpoint, storeKey } from './checkpoints.ts';
import { CommandReader } from './command-reader.ts';
import { Connection } from './connection.ts';
import type { Statement } from './cortex/sql.ts';
import { Damage, isDamage, NewerFormat } from './errors.ts';
import { Health, type StoreEvent } from './health.ts';
import { writeStatements } from './incidents/sqlite.ts';
import { renewLock } from './lock.ts';
import { StoreReader } from './reader.ts';
import { Reserve } from './reserve.ts';
import type { Outbox } from './results/outbox.ts';
import { type ReceivedBatch, writeReceived } from './results/write-received.ts';
import { SpoolWriter } from './spool/writer.ts';
import type { Database } from './sqlite/database.ts';
import { fileSize, setAside } from './sqlite/files.ts';
import type { WatchedDatabase } from './sqlite/watched-database.ts';
import { Upkeep } from './upkeep.ts';

export type { Checkpoint } from './checkpoints.ts';
export type { Span, StoredSeries } from './results/read.ts';
export type { StoreEvent, StoreReader };

const CLOSING_WAIT_MS = 3000;
const MERGE_WAIT_MS = 1000;
/** Past this many, the oldest are dropped. Only a store that is failing lets them pile up. */
const MAX_STAGED_STATEMENTS = 20_000;
/** Looking costs as much as appending a record. */
const CHECK_FILES_EVERY_MS = 5000;
const BACKLOG_PART_LENGTH = 256 * 1024;

/** A routine commit has only results, none of them durable, and may go to the spool. The last one ends its use. */
type WriteKind = 'routine' | 'ordinary' | 'last';

/** The daemon's store. A disk error never throws: it becomes an event, and writes wait in memory. */
export class Store extends StoreReader {
  protected readonly spool: SpoolWriter;
  readonly #stateDir: string;
  readonly #health: Health;
  readonly #connection: Connection;
  readonly #upkeep: Upkeep;
  #statements: Statement[] = [];
  #needsFlush = false;
  /** Outputs read by sequence number, which a result gets only in the database. */
  #hasOutbox = false;
  /** The time of the result at which a routine commit last looked for deleted or overwritten files. */
  #filesCheckedAt = -Infinity;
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
    this.spool = new SpoolWriter(stateDir);
    this.#health = new Health(stateDir, onEvent);
    this.#connection = new Connection(stateDir, this.#health, (file) => this.#reconcile(file));
    const reserve = new Reserve(stateDir);
    this.#upkeep = new Upkeep(this.#connection, reserve, this);
    const error = this.#connection.attempt(() => {
      this.#loadSuccesses();
      const wasEmptied = this.successes.all().length > 0 && existsSync(this.path) && fileSize(this.path) === 0;
      if (wasEmptied) throw new Damage('it is empty');
      // Opening writes SQLite's index, and the agent must be able to read its state before it runs anything.
      if (reserve.isDiskFull) reserve.lend(() => this.#connection.open());
      else this.#connection.open();
    });
    if (error instanceof NewerFormat) throw error;
    if (error !== undefined) this.#health.failed(error, performance.now());
  }

  protected get db(): Database | undefined {
    return this.#connection.file?.db;
  }

  /** Stages a result. A success is checkpointed for `day`; a durable result is flushed to the disk by its commit. */
  add({ result, day, durable }: { result: Result; day: string; durable: boolean }): void {
    const time = Date.parse(result.time) || 0;
    this.#needsFlush ||= durable;
    const checkpoint =
      result.outcome === 'success' ? this.successes.record(result.host, result.probe, day, time) : undefined;
    this.buffer.add(result, time, checkpoint);
    if (checkpoint === undefined) return;
    const isNewDay = checkpoint.count === 1;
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

  /** Writes all that is staged as one whole, or keeps it for the next commit. In a daemon, use `StoreWriter`. */
  commit(): void {
    const isRoutine =
      this.#statements.length === 0 && !this.state.hasChanges && this.#health.isHealthy && this.#successesSaveAt !== 0;
    if (this.#connection.isClosed || (isRoutine && this.unstored === 0)) return;
    if (this.#health.mayTry || this.#needsFlush) this.#write(isRoutine && !this.#needsFlush ? 'routine' : 'ordinary');
    if (this.unstored > 0) this.buffer.trim();
  }

  /**
   * For a cortex: writes results from elsewhere, with the staged state, and has them on the disk when it returns true.
   * It leaves out those that it already has. After false none is kept, and their senders try again.
   */
  receive(batches: ReceivedBatch[], alsoWrite?: (db: Database) => void): boolean {
    const isStored = this.#connection.use((file) => {
      file.tuneForFleet();
      file.write(() => {
        writeReceived(file.db, batches);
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
    return this.#connection.use((file) => file.write(() => work(file.db)));
  }

  /** From the first call on, every result goes straight to the database. */
  override outbox(): Outbox {
    this.#hasOutbox = true;
    if (this.spool.hasResults) this.#emptySpool();
    return super.outbox();
  }

  /** Recreates its files if they were deleted, without waiting for a result to store. */
  restore(): void {
    const connection = this.#connection;
    if (!connection.isClosed && connection.attempt(() => connection.open()) === undefined) this.commit();
  }

  /** Does one short slice of compaction and retention, and says whether more is left. */
  maintain(retention: Retention, now: number): boolean {
    this.commit();
    if (this.spool.isDue(retention, now)) this.#emptySpool();
    return this.#upkeep.slice(retention, now);
  }

  close(): void {
    if (this.#connection.isClosed) return;
    if (this.#successesSaveAt !== Infinity) this.#successesSaveAt = 0;
    this.db?.exec(`PRAGMA busy_timeout = ${CLOSING_WAIT_MS}`);
    this.#write('last');
    // A command in the middle of a read would keep the end of the log from being merged.
    this.db?.exec(`PRAGMA busy_timeout = ${MERGE_WAIT_MS}`);
    this.#connection.attempt(() => this.#connection.file?.mergeWal('TRUNCATE'));
    this.#connection.close();
    this.spool.close();
  }

  protected readFailed(error: unknown): void {
    // Other errors show at the next commit.
    if (isDamage(error)) this.#connection.attempt(() => this.#connection.replaceDamaged(error));
  }

  /** The time that retention counts ages from. It does not follow a clock that jumps, and is 0 before any maintenance. */
  get retentionTime(): number {
    return this.#upkeep.trustedTime;
  }

  #emptySpool(): void {
    if (this.#connection.isClosed || !this.#health.mayTry) return;
    this.#needsFlush = true;
    this.#write('ordinary');
  }

  #write(kind: WriteKind): void {
    const started = performance.now();
    const databaseError = this.#connection.attempt(() => {
      if (kind !== 'routine' || !this.#writeSpool()) this.#writeDatabase(this.#connection.open(), kind);
    });
    this.#needsFlush = false;
    // Also when the database fails: this file alone keeps a daily probe from running twice.
    const successesError = this.#connection.attempt(() => this.#saveSuccesses());
    const error = databaseError ?? successesError ?? this.#connection.attempt(() => this.#recordSuccess());
    if (error !== undefined) this.#health.failed(error, started);
  }

  #writeSpool(): boolean {
    const { buffer, spool } = this;
    if (this.#hasOutbox) return false;
    const time = buffer.results[0]?.time ?? 0;
    if (Math.abs(time - this.#filesCheckedAt) >= CHECK_FILES_EVERY_MS) {
      this.#filesCheckedAt = time;
      this.#connection.open();
      if (!spool.isInPlace()) return false;
    }
    const isWritten = spool.append(buffer.results, buffer.length, buffer.shouldDeflate);
    if (isWritten) buffer.markWritten();
    return isWritten;
  }

  #writeDatabase(file: WatchedDatabase, kind: WriteKind): void {
    const { db } = file;
    const { isHealthy } = this.#health;
    const mayUseSpool = kind !== 'last' && !this.#hasOutbox && !this.#upkeep.isDiskLow;
    const isWanted = mayUseSpool && (this.unstored > 0 || this.spool.isInUse);
    const isDurable = this.#needsFlush || this.spool.isLong || (this.spool.isInUse && !isWanted);
    // What has piled up during a failure goes in parts, since the disk may never have room for it twice over.
    if (!isHealthy && this.spool.hasResults) {
      do file.mergeWal('PASSIVE');
      while (file.write(() => this.spool.moveInto(db, BACKLOG_PART_LENGTH)) > 0);
    }
    do {
      if (!isHealthy) file.mergeWal('PASSIVE');
      const count = isHealthy ? this.unstored : this.buffer.countWithin(BACKLOG_PART_LENGTH);
      const afterCommit = file.write(() => {
        this.spool.moveInto(db);
        this.buffer.write(db, count);
        writeStatements(db, this.#statements);
        this.state.write(db);
        return this.spool.renew(db, { isWanted, isDurable });
      }, isDurable);
      this.buffer.markWritten(count);
      this.#statements = [];
      this.state.markWritten();
      if (afterCommit()) this.#health.spoolDamaged(this.spool.path);
    } while (this.unstored > 0);
  }

  #saveSuccesses(): void {
    if (performance.now() < this.#successesSaveAt) return;
    renewLock(this.#stateDir);
    // If it could not be read at the start, it holds successes that must not be written over.
    this.#loadSuccesses();
    this.successes.save({ mayLag: this.#successesSaveAt !== 0 });
    this.#successesSaveAt = Infinity;
  }

  #recordSuccess(): void {
    if (this.#health.succeeded(this.buffer.dropped)) this.buffer.dropped = 0;
  }

  /** Copies what only the database has into memory, and what only memory has into the database. */
  #reconcile(file: WatchedDatabase): void {
    const { db } = file;
    this.state.load(db);
    this.spool.attach(db);
    const stored = this.mergeLastSuccesses(db);
    const lost = this.successes
      .all()
      .filter(({ host, probe, rank }) => rank > (stored.get(storeKey(host, probe))?.rank ?? 0))
      .map((checkpoint) => ({ ...checkpoint, count: checkpoint.count - this.buffer.countOf(checkpoint) }));
    if (this.successes.all().length > 0) this.#successesSaveAt = 0;
    if (lost.length === 0) return;
    file.write(() => {
      this.spool.moveInto(db);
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
