import type { Result } from '../model/result.ts';
import { type Checkpoint, readCheckpoints } from './checkpoints.ts';
import { LastSuccesses } from './last-successes.ts';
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
import { type RowValue, rowResult } from './results/row.ts';
import { WriteBuffer } from './results/write-own.ts';
import type { Database } from './sqlite/database.ts';
import { databaseBytes, databasePath } from './sqlite/files.ts';
import { StateStore } from './state.ts';

/** A store's queries. In the daemon they include what is not yet committed. */
export abstract class StoreReader {
  readonly state: StateStore = new StateStore();
  protected readonly path: string;
  protected readonly successes: LastSuccesses;
  protected readonly buffer: WriteBuffer = new WriteBuffer();
  protected abstract readonly db: Database | undefined;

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
    const stored = this.#query((db) => db.all<{ result: RowValue }>(sql, host).map((row) => rowResult(row.result)));
    const latest = new Map(stored?.map((result) => [result.probe, result]));
    for (const staged of this.buffer.results) {
      if (staged.host !== host || (!staged.countsAsLatest && latest.has(staged.probe))) continue;
      latest.set(staged.probe, JSON.parse(staged.json));
    }
    return [...latest.values()].sort(byProbe);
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
    const found = new Map(this.#query((db) => readCheckpoints(db, host, day))?.map((one) => [one.probe, { ...one }]));
    const merge = ({ probe, count, first, last }: Checkpoint): void =>
      void found.set(probe, { probe, count, first: found.get(probe)?.first ?? first, last });
    const stored = (probe: string): number => found.get(probe)?.count ?? 0;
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
    const stored = this.#query((db) =>
      db.all<{ probe: string }>('SELECT name AS probe FROM probes WHERE host = ?', host),
    );
    const staged = this.buffer.results.filter((result) => result.host === host);
    return [...new Set([...(stored ?? []), ...staged].map(({ probe }) => probe))].sort();
  }

  hosts(): string[] {
    const stored = this.#query((db) => db.all<{ host: string }>('SELECT DISTINCT host FROM probes'));
    return [...new Set([...(stored ?? []), ...this.buffer.results].map(({ host }) => host))].sort();
  }

  /** A reader of committed results in the order of recording. Each output takes its own, since it reads ahead. */
  outbox(): Outbox {
    return new Outbox((read) => this.#query(read));
  }

  /** The size of the database and its write-ahead log. */
  bytes(): number {
    return this.#guarded(() => databaseBytes(this.path)) ?? 0;
  }

  /** What a probe has stored in a span, for `resultsOf` or `seriesOf` to unpack. */
  packed(host: string, probe: string, span: SeriesQuery, part: 'all' | 'samples'): PackedResults {
    const packed = this.#query((db) => readPacked(db, host, probe, span, part)) ?? { blocks: [], entries: [] };
    for (const staged of this.buffer.results) {
      if (staged.host !== host || staged.probe !== probe) continue;
      packed.entries.push({ seq: Number.MAX_SAFE_INTEGER, time: staged.time, result: JSON.parse(staged.json) });
    }
    return packed;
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
