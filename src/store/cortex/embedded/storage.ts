import type { Retention } from '../../../model/config.ts';
import type { Result } from '../../../model/result.ts';
import { Damage } from '../../errors.ts';
import type { StoreEvent } from '../../health.ts';
import type { Offloads } from '../../results/offload-queue.ts';
import type { OutboxReader, Position } from '../../results/outbox.ts';
import { resultsOf, type Span } from '../../results/read.ts';
import { codecInThisThread, codecInWorkers, unpackSeries } from '../block-codec.ts';
import { type ResultReader, yieldingTurns } from '../result-reader.ts';
import { type SqlDatabase, type SqlReader, type SqlValue, storable } from '../sql.ts';
import type { Commit, CortexStorage, Follower } from '../storage.ts';
import { EmbeddedBackend } from './backend.ts';
import { type Call, callsTo, callsToWorker } from './calls.ts';
import { sqliteDatabase } from './sqlite-sql.ts';
import { toBatches } from './to-batches.ts';

type OnEvent = (event: StoreEvent) => void;

/** The storage of a cortex that is alone: SQLite and files in its state folder. The caller holds the folder's lock. */
export class EmbeddedStorage implements CortexStorage {
  readonly isShared = false;
  error: string | undefined;
  readonly results: ResultReader;
  readonly history: SqlReader;
  readonly accounts: SqlDatabase;
  readonly offloads: Offloads;
  readonly #call: Call;
  #follower: Follower | undefined;
  #head: Position | undefined;
  #outboxes = 0;

  /** For the daemon, whose requests must not wait for the disk or for compaction. */
  static inWorker(stateDir: string, onEvent: OnEvent): EmbeddedStorage {
    return new EmbeddedStorage((report) => callsToWorker(stateDir, report), onEvent, stateDir);
  }

  /** For commands. */
  static inThisThread(stateDir: string, onEvent: OnEvent): EmbeddedStorage {
    return new EmbeddedStorage((report) => callsTo(new EmbeddedBackend(stateDir, report)), onEvent);
  }

  /** With `stateDir`, series are read from there by a thread of their own. */
  constructor(connect: (onEvent: OnEvent) => Call, onEvent: OnEvent, stateDir?: string) {
    const call = connect((event) => {
      if (event.kind !== 'damaged') this.error = event.kind === 'failing' ? event.message : undefined;
      onEvent(event);
    });
    this.#call = call;
    this.results = readerOf(call, stateDir);
    this.accounts = sqliteDatabase((...args) => call('accounts', ...args));
    this.offloads = offloadsOf(call);
    const all = async <Row>(sql: string, ...values: SqlValue[]): Promise<Row[]> =>
      (await call('history', sql, storable(values))) as Row[];
    this.history = { all, get: async <Row>(sql: string, ...values: SqlValue[]) => (await all<Row>(sql, ...values))[0] };
  }

  outbox(): OutboxReader {
    const reader = ++this.#outboxes;
    return { head: () => this.#head, read: (after, limits) => this.#call('page', reader, after, limits) };
  }

  follow(follower: Follower): void {
    this.#follower = follower;
  }

  async sync(): Promise<void> {
    this.#head = await this.#call('head');
    this.#follower?.load(await this.#call('snapshot'));
  }

  async commit(build: () => Commit): Promise<void> {
    const { results = [], ...rest } = build();
    this.#head = await this.#call('commit', rest, toBatches(results));
  }

  async lease(isWanted: boolean): Promise<boolean> {
    // An import, or a new store in place of a damaged one, moves the head without a commit.
    this.#head = await this.#call('head');
    return isWanted;
  }

  maintain(retention: Retention, now: number): Promise<boolean> {
    return this.#call('maintain', retention, now);
  }

  close(): Promise<void> {
    return this.#call('close');
  }
}

function readerOf(call: Call, stateDir: string | undefined): ResultReader {
  const codec = stateDir === undefined ? codecInThisThread : codecInWorkers();
  return {
    async *results(host: string, probe: string, span: Span = {}): AsyncGenerator<Result> {
      yield* yieldingTurns(resultsOf(await call('packed', host, probe, span, 'all'), span));
    },
    async series(host, probe, { onSeries, ...query } = {}) {
      if (stateDir !== undefined) {
        // After any trouble the store's own connection is asked, which also deals with the cause.
        const series = await unpackSeries(codec, { stateDir, host, probe }, { ...query, onSeries }).catch(() => {});
        if (series !== undefined) return series;
      }
      const packed = await call('packed', host, probe, query, 'samples');
      return unpackSeries(codec, packed, { ...query, onSeries }).catch((error) => {
        // The store has to meet the damage itself, to set its file aside.
        if (error instanceof Damage) return call('series', host, probe, query);
        throw error;
      });
    },
    checkpoints: (host, day) => call('checkpoints', host, day),
    probes: (host) => call('probes', host),
    hasMovedSamples: () => call('hasMovedSamples'),
  };
}

function offloadsOf(call: Call): Offloads {
  const remote =
    (method: keyof Offloads) =>
    (...args: unknown[]): Promise<never> =>
      call('offload', method, args) as Promise<never>;
  return {
    begin: remote('begin'),
    end: remote('end'),
    noteAllBack: remote('noteAllBack'),
    schedule: remote('schedule'),
    nextDue: remote('nextDue'),
    queue: remote('queue'),
    dequeue: remote('dequeue'),
    rewrite: remote('rewrite'),
    probes: remote('probes'),
    blockAfter: remote('blockAfter'),
    rowsOf: remote('rowsOf'),
  };
}
