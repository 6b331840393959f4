import type { Result } from '../model/result.ts';
import { type Checkpoint, type RankedCheckpoint, readCheckpoints, readLastSuccesses } from './checkpoints.ts';
import { LastSuccesses } from './last-successes.ts';
import { batchedLatest } from './results/batches.ts';
import { Outbox } from './results/outbox.ts';
import {
  type PackedResults,
  readPacked,
  resultsOf,
  type SeriesQuery,
  type Span,
  type StoredSeries,
  seriesOf,
} from './results/read.ts';
import { withStaged } from './results/read-staged.ts';
import { type RowValue, rowResult } from './results/row.ts';
import type { StagedResult } from './results/write-own.ts';
import type { SpoolReader } from './spool/reader.ts';
import type { Database } from './sqlite/database.ts';
import { databaseBytes, databasePath } from './sqlite/files.ts';
import { StateStore } from './state.ts';
import { WriteBuffer } from './write-buffer.ts';

/** A store's queries. They include the spool, and in the daemon also what is not yet committed. */
export abstract class StoreReader {
  readonly state: StateStore = new StateStore();
  protected readonly path: string;
  protected readonly successes: LastSuccesses;
  protected readonly buffer: WriteBuffer = new WriteBuffer();
  protected abstract readonly db: Database | undefined;
  protected abstract readonly spool: SpoolReader;

  protected constructor(stateDir: string) {
    this.path = databasePath(stateDir);
    this.successes = new LastSuccesses(stateDir);
  }

  abstract close(): void;

  /** Deals with a read that failed. If it returns, the database counts as empty for that read. */
  protected abstract readFailed(error: unknown): void;

  /** For queries of the tables that features add. Undefined while there is none. */
  get database(): Database | undefined {
    return this.db;
  }

  /** Results that wait in memory. */
  get unstored(): number {
    return this.buffer.results.length;
  }

  /** The most recently recorded one, whatever its time. */
  lastSuccess(host: string, probe: string): { time: number; day: string } | undefined {
    const checkpoint = this.successes.get(host, probe);
    return checkpoint && { time: checkpoint.last, day: checkpoint.day };
  }

  /** Each probe's most recently recorded result, by name, leaving out overlaps, interruptions and imports. */
  latest(host: string): Result[] {
    const sql = 'SELECT result FROM probes JOIN recent ON seq = latest_seq WHERE host = ?';
    const [stored, staged] = this.#withStaged(host, (db) =>
      db
        .snapshot(() =>
          db
            .all<{ result: RowValue }>(sql, host)
            .map((row) => row.result)
            .concat(batchedLatest(db, host)),
        )
        .map(rowResult),
    );
    const latest = new Map<string, Result | string>(stored?.map((result) => [result.probe, result]));
    for (const { probe, json, countsAsLatest } of staged)
      if (countsAsLatest || !latest.has(probe)) latest.set(probe, json);
    return Array.from(latest.values(), (one): Result => (typeof one === 'string' ? JSON.parse(one) : one)).sort(
      byProbe,
    );
  }

  /** Oldest first. */
  *results(host: string, probe: string, span: Span = {}): Generator<Result> {
    const packed = this.packed(host, probe, span, 'all');
    try {
      yield* resultsOf(packed, span);
    } catch (error) {
      this.readFailed(error);
    }
  }

  series(host: string, probe: string, query: SeriesQuery = {}): StoredSeries[] {
    const packed = this.packed(host, probe, query, 'samples');
    return this.#guarded(() => seriesOf(packed, query)) ?? [];
  }

  /** Whether it may hold results whose values are only in a cortex's metrics_store. */
  hasMovedSamples(): boolean {
    return (
      this.#query((db) => db.number('SELECT (SELECT min(first_time) FROM blocks) <= moved_until FROM store')) === 1
    );
  }

  checkpoints(host: string, day: string): Checkpoint[] {
    const [rows, spooled] = this.#withSpooled((db) => readCheckpoints(db, host, day));
    const found = new Map(rows?.map((one) => [one.probe, { ...one }]));
    const merge = ({ probe, count, first, last }: Checkpoint): void =>
      void found.set(probe, { probe, count, first: found.get(probe)?.first ?? first, last });
    const stored = (probe: string): number => found.get(probe)?.count ?? 0;
    for (const result of spooled) {
      const { probe, time, checkpoint } = result;
      if (result.host === host && checkpoint?.day === day)
        merge({ probe, count: stored(probe) + 1, first: time, last: time });
    }
    for (const checkpoint of this.buffer.checkpoints.values()) {
      if (checkpoint.host === host && checkpoint.day === day)
        merge({ ...checkpoint, count: stored(checkpoint.probe) + checkpoint.count });
    }
    for (const checkpoint of this.successes.all()) {
      if (checkpoint.host === host && checkpoint.day === day && checkpoint.count > stored(checkpoint.probe))
        merge(checkpoint);
    }
    return [...found.values()].sort(byProbe);
  }

  probes(host: string): string[] {
    const [stored, staged] = this.#withStaged(host, (db) =>
      db.all<{ probe: string }>('SELECT name AS probe FROM probes WHERE host = ?', host),
    );
    return [...new Set([...(stored ?? []), ...staged].map(({ probe }) => probe))].sort();
  }

  hosts(): string[] {
    const [stored, spooled] = this.#withSpooled((db) => db.all<{ host: string }>('SELECT DISTINCT host FROM probes'));
    return [...new Set([...(stored ?? []), ...spooled, ...this.buffer.results].map(({ host }) => host))].sort();
  }

  /** A reader of the database's results in the order of recording. Each output takes its own, since it reads ahead. */
  outbox(): Outbox {
    return new Outbox((read) => this.#query(read));
  }

  /** The size of the database and its write-ahead log. */
  bytes(): number {
    return this.#guarded(() => databaseBytes(this.path)) ?? 0;
  }

  /** What a probe has stored in a span, for `resultsOf` or `seriesOf` to unpack. */
  packed(host: string, probe: string, span: SeriesQuery, part: 'all' | 'samples'): PackedResults {
    const [packed, staged] = this.#withStaged(host, (db) => readPacked(db, host, probe, span, part));
    return withStaged(packed ?? { blocks: [], entries: [] }, staged, { host, probe }, span);
  }

  /** Takes in the last successes that are stored, and gives them by `storeKey`. */
  protected mergeLastSuccesses(db: Database): Map<string, RankedCheckpoint> {
    const stored = this.spool.snapshot(db, (spooled) => readLastSuccesses(db, spooled));
    this.successes.merge(stored.values());
    return stored;
  }

  /** What a query gives, and a host's results that came after the database's: from the spool, and from memory. */
  #withStaged<Value>(host: string, read: (db: Database) => Value): [Value | undefined, StagedResult[]] {
    const [value, spooled] = this.#withSpooled(read);
    return [value, spooled.concat(this.buffer.results).filter((result) => result.host === host)];
  }

  #withSpooled<Value>(read: (db: Database) => Value): readonly [Value | undefined, readonly StagedResult[]] {
    return this.#query((db) => this.spool.snapshot(db, (spooled) => [read(db), spooled] as const)) ?? [undefined, []];
  }

  #query<Value>(read: (db: Database) => Value): Value | undefined {
    return this.#guarded(() => this.db && read(this.db));
  }

  #guarded<Value>(read: () => Value): Value | undefined {
    try {
      return read();
    } catch (error) {
      this.readFailed(error);
      return undefined;
    }
  }
}

function byProbe(a: { probe: string }, b: { probe: string }): number {
  return a.probe < b.probe ? -1 : 1;
}
