import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { UserError } from '../../../base/errors.ts';
import { SECOND } from '../../../base/text/quantity.ts';
import type { Retention } from '../../../model/config.ts';
import type { StoreEvent } from '../../health.ts';
import type { Offloads } from '../../results/offload-queue.ts';
import type { OutboxReader, Position } from '../../results/outbox.ts';
import { type BlockCodec, codecInThisThread } from '../block-codec.ts';
import type { ResultReader } from '../result-reader.ts';
import { type SqlDatabase, type SqlReader, StatementError, StorageError } from '../sql.ts';
import type { Commit, CortexStorage, Follower } from '../storage.ts';
import { Connections, portableSql, type Queries } from './connection.ts';
import { type ClusterRow, Feed } from './feed.ts';
import { PostgresMaintenance } from './maintenance.ts';
import { postgresOffloads } from './offloads.ts';
import { PostgresOutbox } from './outbox.ts';
import { postgresReader } from './read.ts';
import { LOCKS, migrateSchema } from './schema.ts';
import { CHANNEL, writeChange, writeResults } from './write.ts';

/** Another cortex leads this long after the last renewal. It is measured on the database's clock. */
const LEASE_MS = 10 * SECOND;
const POOL_SIZE = 8;
/** An action on a host waits for a commit in the middle of its transaction. */
const BEGIN_ACCOUNTS = `BEGIN; SET LOCAL idle_in_transaction_session_timeout = ${10 * SECOND};
  SELECT pg_advisory_xact_lock(${LOCKS.accounts})`;
const TAKE_LEASE = `UPDATE cluster SET leader = $1, term = term + (leader IS DISTINCT FROM $1)::int,
  lease_until = clock_timestamp() + interval '${LEASE_MS} milliseconds'
  WHERE leader = $1 OR lease_until < clock_timestamp() RETURNING term`;

export interface PostgresOptions {
  /** It may throw, and is called again after a failure. */
  readUrl: () => string;
  onEvent: (event: StoreEvent) => void;
  /** The default works in this thread. */
  codec?: BlockCodec;
  /** Runs once the tables exist. It may refuse the database with a `UserError`. */
  check?: (db: Queries) => Promise<void>;
}

/** The storage that any number of cortexes share. */
export class PostgresStorage implements CortexStorage {
  readonly isShared = true;
  error: string | undefined;
  readonly results: ResultReader;
  readonly history: SqlReader;
  readonly accounts: SqlDatabase;
  readonly offloads: Offloads;
  readonly #options: PostgresOptions;
  /** Commits have a connection of their own, so that pages cannot hold them up. */
  readonly #writer: Connections;
  readonly #pool: Connections;
  readonly #queries: Queries;
  readonly #maintenance: PostgresMaintenance;
  readonly #feed = new Feed();
  readonly #origin = `${hostname()} ${process.pid} ${randomBytes(6).toString('hex')}`;
  #follower: Follower = { load: () => {}, apply: () => {}, onLeaseLost: () => {}, onNews: () => {} };
  #head: Position | undefined;
  /** Of the lease, while this cortex believes that it holds it. */
  #term: number | undefined;
  #isPrepared = false;
  #listener: Promise<(() => void) | undefined> | undefined;

  constructor(options: PostgresOptions) {
    this.#options = options;
    this.#writer = new Connections(options.readUrl, 1);
    const pool = new Connections(options.readUrl, POOL_SIZE);
    this.#pool = pool;
    // While the database is known to be away, a request is refused at once, and not after a timeout.
    const unlessAway = <Value>(call: () => Promise<Value>): Promise<Value> =>
      this.error === undefined ? call() : Promise.reject(new StorageError(this.error));
    this.#queries = {
      query: (sql, ...values) => unlessAway(() => pool.query(sql, ...values)),
      script: (sql) => unlessAway(() => pool.script(sql)),
    };
    const sql = portableSql(this.#queries);
    this.history = sql;
    this.accounts = {
      ...sql,
      transaction: (work) => unlessAway(() => pool.transaction((tx) => work(portableSql(tx)), BEGIN_ACCOUNTS)),
    };
    const { codec = codecInThisThread } = options;
    this.results = postgresReader(this.#queries, codec);
    this.offloads = postgresOffloads(this.#queries);
    this.#maintenance = new PostgresMaintenance(pool, codec);
  }

  /** Creates or upgrades the tables. `sync` does it too, so only a command that needs no follower calls it. */
  async prepare(): Promise<void> {
    if (this.#isPrepared) return;
    await migrateSchema(this.#writer);
    await this.#options.check?.(this.#writer);
    this.#isPrepared = true;
  }

  outbox(): OutboxReader {
    return new PostgresOutbox(this.#queries, () => this.#head);
  }

  follow(follower: Follower): void {
    this.#follower = follower;
  }

  sync(): Promise<void> {
    return this.#watched(() => this.#catchUp());
  }

  async commit(build: () => Commit): Promise<void> {
    let refusal: { error: unknown } | undefined;
    const refuse = (error: unknown): never => {
      refusal = { error };
      throw error;
    };
    await this.#watched(async () => {
      try {
        if (await this.#tryCommit(build, refuse)) return;
        await this.#catchUp();
        if (!(await this.#tryCommit(build, refuse)))
          throw new StorageError('this cortex cannot keep up with its database');
      } catch (error) {
        if (refusal === undefined) throw error;
      }
    });
    if (refusal !== undefined) throw refusal.error;
  }

  async lease(isWanted: boolean): Promise<boolean> {
    if (!isWanted) {
      const sql = "UPDATE cluster SET leader = NULL, lease_until = '-infinity' WHERE leader = $1";
      this.#term = undefined;
      await this.#queries.query(sql, this.#origin);
      return false;
    }
    // Only a write shows that the database works again: a standby or a full one still answers reads.
    if (this.error !== undefined)
      await this.commit(() => ({ state: [['live/recovered', JSON.stringify(Date.now())]] }));
    this.#listen();
    return this.#watched(async () => {
      const term = (await this.#writer.query<{ term: number }>(TAKE_LEASE, this.#origin)).rows[0]?.term;
      if (term !== undefined && term === this.#term) return true;
      this.#loseLease();
      if (term === undefined) return false;
      this.#term = term;
      // The previous leader may have committed until a moment ago.
      await this.#catchUp();
      return this.#term === term;
    });
  }

  maintain(retention: Retention, now: number): Promise<boolean> {
    return this.#maintenance.slice(retention, now);
  }

  async close(): Promise<void> {
    this.#writer.close();
    this.#pool.close();
    void this.#listener?.then((close) => close?.());
  }

  async #catchUp(): Promise<void> {
    await this.prepare();
    const cluster = await this.#feed.catchUp(this.#writer, this.#follower, false);
    if (cluster === undefined) {
      const loaded = await this.#feed.load(this.#writer);
      this.#note(loaded.cluster);
      loaded.deliver(this.#follower);
    } else this.#note(cluster);
  }

  /** False if the follower needs a snapshot first. `refuse` takes the errors that are the caller's own. */
  #tryCommit(build: () => Commit, refuse: (error: unknown) => never): Promise<boolean> {
    return this.#writer.use(async (tx) => {
      const cluster = await this.#feed.catchUp(tx, this.#follower, true);
      if (cluster === undefined) {
        await tx.script('ROLLBACK');
        return false;
      }
      this.#note(cluster);
      const commit = await (async () => build())().catch(refuse);
      const { state = [], results = [], statements = [], registration, statuses = [] } = commit;
      const isEmpty = state.length + results.length + statements.length + statuses.length === 0 && !registration;
      const next = {
        version: cluster.version + 1,
        seq: await writeResults(tx, results, cluster.seq),
        origin: this.#origin,
      };
      for (const { sql, values } of statements) {
        await portableSql(tx)
          .run(sql, ...values)
          .catch((error) =>
            error instanceof StatementError
              ? refuse(new StatementError(`${error.message}, in ${sql}`))
              : Promise.reject(error),
          );
      }
      if (!isEmpty) await writeChange(tx, commit, next);
      // A leader commits before it sends a notification, and no other may take over just then.
      else if (this.#term !== undefined) await tx.query(TAKE_LEASE, this.#origin);
      await tx.script('COMMIT');
      if (isEmpty) return true;
      this.#feed.pass(next.version, this.#origin);
      this.#head = { store: cluster.id, seq: next.seq };
      if (this.error !== undefined) this.#options.onEvent({ kind: 'recovered', message: 'the database works again' });
      this.error = undefined;
      return true;
    });
  }

  #note({ id, seq, leader, term }: ClusterRow): void {
    this.#head = { store: id, seq };
    if (leader !== this.#origin || term !== this.#term) this.#loseLease();
  }

  #loseLease(): void {
    this.#term = undefined;
    this.#follower.onLeaseLost();
  }

  /** Reports the first failure of a call that results depend on. */
  async #watched<Value>(call: () => Promise<Value>): Promise<Value> {
    try {
      return await call();
    } catch (error) {
      const isAtStart = this.#head === undefined && this.error === undefined;
      if (error instanceof UserError && !(error instanceof StorageError) && isAtStart) throw error;
      if (!(error instanceof UserError || error instanceof StatementError)) throw error;
      const message = error instanceof StorageError ? error.message : `cannot use the database: ${error.message}`;
      if (this.error === undefined)
        this.#options.onEvent({ kind: 'failing', message: `${message}; agents keep their results` });
      // What answers next may be another server, or a restored database.
      [this.error, this.#isPrepared] = [message, false];
      this.#loseLease();
      throw new StorageError(message);
    }
  }

  /** Notifications only make other cortexes' commits known sooner, so a failure here is none of the storage. */
  #listen(): void {
    const forget = (): undefined => {
      this.#listener = undefined;
      return undefined;
    };
    const onCommit = (origin: string): void => {
      if (origin !== this.#origin) this.#follower.onNews();
    };
    this.#listener ??= this.#writer.listen(CHANNEL, onCommit, forget).catch(forget);
  }
}
