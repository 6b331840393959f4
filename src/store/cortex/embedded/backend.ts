import { errorMessage } from '../../../base/errors.ts';
import { MINUTE } from '../../../base/text/quantity.ts';
import type { Retention } from '../../../model/config.ts';
import { openAccounts } from '../../accounts/open.ts';
import type { Checkpoint } from '../../checkpoints.ts';
import type { StoreEvent } from '../../health.ts';
import { OffloadQueue, type Offloads } from '../../results/offload-queue.ts';
import type { Outbox, Page, PageLimits, Position } from '../../results/outbox.ts';
import type { PackedResults, SeriesQuery, StoredSeries } from '../../results/read.ts';
import type { ReceivedBatch } from '../../results/write-received.ts';
import type { Database } from '../../sqlite/database.ts';
import { Store } from '../../store.ts';
import { type SqlValue, type Statement, StatementError, StorageError, storable } from '../sql.ts';
import type { Commit, Snapshot } from '../storage.ts';
import { ALL_TABLES } from '../tables/all.ts';
import { RegistrationFiles } from './registration-files.ts';
import { type Execute, executeOn } from './sqlite-sql.ts';
import { migrateTables, pendingMigrations } from './tables.ts';

const REFUSED_STATEMENT = /constraint failed|syntax error|no such (table|column)|has no column|datatype mismatch|bound/;

/** The embedded store: the files of a cortex's state folder. Arguments and answers can be passed between threads. */
export class EmbeddedBackend {
  readonly store: Store;
  readonly #accounts: Database;
  readonly #registrations: RegistrationFiles;
  readonly #offloads: OffloadQueue;
  readonly #onEvent: (event: StoreEvent) => void;
  readonly #outboxes = new Map<number, Outbox>();
  /** A store that replaces a damaged one has none of the features' tables. */
  readonly #migrated = new WeakSet<Database>();
  #expiredAt = Number.NEGATIVE_INFINITY;

  constructor(stateDir: string, onEvent: (event: StoreEvent) => void) {
    this.#onEvent = onEvent;
    this.#accounts = openAccounts(stateDir);
    this.#registrations = new RegistrationFiles(stateDir);
    this.store = Store.open(stateDir, onEvent);
    this.#offloads = new OffloadQueue((work) => this.store.transact(work));
    this.#migrate();
  }

  snapshot(): Snapshot {
    const registrations = this.#registrations.read((message) => this.#onEvent({ kind: 'damaged', message }));
    const probes = this.store.hosts().flatMap((host) => {
      const latest = new Map(this.store.latest(host).map((result) => [result.probe, JSON.stringify(result)]));
      return this.store.probes(host).map((probe) => ({ host, probe, latest: latest.get(probe) }));
    });
    return { state: this.store.state.listJson(''), registrations, probes };
  }

  /** Gives the new head. */
  commit(
    { registration, state = [], statements = [] }: Omit<Commit, 'results'>,
    batches: ReceivedBatch[],
  ): Position | undefined {
    if (registration !== undefined) this.#registrations.write(...registration);
    if (state.length + batches.length + statements.length === 0) return this.head();
    const before = state.map(([key]) => [key, this.store.state.getJson(key)] as const);
    for (const [key, json] of state) this.store.state.setJson(key, json ?? undefined);
    let refusal: unknown;
    const isStored = this.store.receive(batches, (db) => {
      if (!this.#migrated.has(db)) migrateTables(db, 'history');
      try {
        runAll(db, statements);
      } catch (error) {
        refusal = error;
        throw error;
      }
    });
    if (isStored) return this.head();
    for (const [key, json] of before) this.store.state.setJson(key, json);
    if (refusal instanceof StatementError) throw refusal;
    throw new StorageError('the cortex cannot write its store; its log says why');
  }

  maintain(retention: Retention, now: number): boolean {
    this.#migrate();
    if (Math.abs(now - this.#expiredAt) >= MINUTE) {
      this.#expiredAt = now;
      const statements = ALL_TABLES.flatMap(
        ({ expire }) => expire?.(retention, Math.min(now, this.store.retentionTime)) ?? [],
      );
      if (statements.length > 0) this.store.transact((db) => runAll(db, statements));
    }
    return this.store.maintain(retention, now);
  }

  head(): Position | undefined {
    return this.store.outbox().head();
  }

  /** Each `reader` has an outbox of its own, since it reads ahead. */
  page(reader: number, after: Position, limits: PageLimits): Promise<Page | undefined> {
    const outbox = this.#outboxes.get(reader) ?? this.store.outbox();
    this.#outboxes.set(reader, outbox);
    return outbox.read(after, limits).then((page) => {
      if (page === undefined || page.through === this.head()?.seq) this.#outboxes.delete(reader);
      return page;
    });
  }

  packed(host: string, probe: string, query: SeriesQuery, part: 'all' | 'samples'): PackedResults {
    return this.store.packed(host, probe, query, part);
  }

  series(host: string, probe: string, query: SeriesQuery): StoredSeries[] {
    return this.store.series(host, probe, query);
  }

  checkpoints(host: string, day: string): Checkpoint[] {
    return this.store.checkpoints(host, day);
  }

  probes(host: string): string[] {
    return this.store.probes(host);
  }

  hasMovedSamples(): boolean {
    return this.store.hasMovedSamples();
  }

  offload(method: keyof Offloads, args: unknown[]): unknown {
    return Reflect.apply(this.#offloads[method], this.#offloads, args);
  }

  history(sql: string, values: SqlValue[]): unknown {
    this.#migrate();
    const db = this.store.database;
    if (db === undefined) throw new StorageError('the cortex cannot read its store');
    return executeOn(db)('all', sql, values);
  }

  accounts(...args: Parameters<Execute>): unknown {
    return executeOn(this.#accounts)(...args);
  }

  close(): void {
    this.store.close();
    this.#accounts.close();
  }

  #migrate(): void {
    const db = this.store.database;
    if (db === undefined || this.#migrated.has(db)) return;
    const isCurrent = this.store.transact((opened) => {
      migrateTables(opened, 'history');
      return opened === db && pendingMigrations(opened, 'history').length === 0;
    });
    if (isCurrent) this.#migrated.add(db);
  }
}

/** A statement's own mistake is told apart, since the store would take "no such table" for damage. */
function runAll(db: Database, statements: Statement[]): void {
  for (const { sql, values } of statements) {
    try {
      db.run(sql, ...storable(values));
    } catch (error) {
      throw REFUSED_STATEMENT.test(errorMessage(error))
        ? new StatementError(`${errorMessage(error)}, in ${sql}`)
        : error;
    }
  }
}
