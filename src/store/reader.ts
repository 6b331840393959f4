import type { Result } from '../model/result.ts';
import { type Checkpoint, readCheckpoints } from './checkpoints.ts';
import { LastSuccesses } from './last-successes.ts';
import { Memos } from './memos.ts';
import { Outbox } from './results/outbox.ts';
import {
  type History,
  readHistory,
  resultsOf,
  type SeriesQuery,
  type Span,
  type StoredSeries,
  seriesOf,
} from './results/read.ts';
import { type RowValue, rowResult } from './results/row.ts';
import { Backlog } from './results/write-own.ts';
import type { Database } from './sqlite/database.ts';
import { databaseBytes, databasePath } from './sqlite/files.ts';
import type { StateStore } from './state.ts';

/** The questions that a store answers. In the daemon the answers include what is not yet committed. */
export abstract class StoreReader {
  readonly memos: Memos = new Memos();
  protected readonly path: string;
  protected readonly successes: LastSuccesses;
  protected readonly backlog: Backlog = new Backlog();
  protected abstract readonly db: Database | undefined;

  protected constructor(stateDir: string) {
    this.path = databasePath(stateDir);
    this.successes = new LastSuccesses(stateDir);
  }

  abstract close(): void;

  /** Deals with a read that failed. If it returns, the database counts as empty for that read. */
  protected abstract readFailed(error: unknown): void;

  get state(): StateStore {
    return this.memos;
  }

  /** Results that wait in memory. */
  get unstored(): number {
    return this.backlog.results.length;
  }

  /** The most recently recorded one, whatever its time. */
  lastSuccess(host: string, probe: string): { time: number; day: string } | undefined {
    const tally = this.successes.get(host, probe);
    return tally && { time: tally.last, day: tally.day };
  }

  /** Each probe's most recently recorded result, by name, leaving out overlaps, interruptions and imports. */
  latest(host: string): Result[] {
    const sql = 'SELECT result FROM probes JOIN recent ON seq = latest_seq WHERE host = ?';
    const stored = this.#ask((db) => db.all<{ result: RowValue }>(sql, host).map((row) => rowResult(row.result)));
    const latest = new Map(stored?.map((result) => [result.probe, result]));
    for (const staged of this.backlog.results) {
      if (staged.host !== host || (!staged.isReal && latest.has(staged.probe))) continue;
      latest.set(staged.probe, JSON.parse(staged.json));
    }
    return [...latest.values()].sort(byProbe);
  }

  /** Oldest first. */
  *results(host: string, probe: string, span: Span = {}): Generator<Result> {
    const history = this.#history(host, probe, span, 'all');
    try {
      yield* resultsOf(history, span);
    } catch (error) {
      this.readFailed(error);
    }
  }

  series(host: string, probe: string, query: SeriesQuery = {}): StoredSeries[] {
    const history = this.#history(host, probe, query, 'samples');
    return this.#guarded(() => seriesOf(history, query)) ?? [];
  }

  /** Whether it may hold results whose values are only in a cortex's metrics_store. */
  hasMovedSamples(): boolean {
    return this.#ask((db) => db.number('SELECT (SELECT min(first_time) FROM blocks) <= moved_until FROM store')) === 1;
  }

  checkpoints(host: string, day: string): Checkpoint[] {
    const found = new Map(this.#ask((db) => readCheckpoints(db, host, day))?.map((one) => [one.probe, { ...one }]));
    const merge = ({ probe, count, first, last }: Checkpoint): void =>
      void found.set(probe, { probe, count, first: found.get(probe)?.first ?? first, last });
    const stored = (probe: string): number => found.get(probe)?.count ?? 0;
    for (const tally of this.backlog.tallies.values()) {
      if (tally.host === host && tally.day === day) merge({ ...tally, count: stored(tally.probe) + tally.count });
    }
    for (const tally of this.successes.all()) {
      if (tally.host === host && tally.day === day && tally.count > stored(tally.probe)) merge(tally);
    }
    return [...found.values()].sort(byProbe);
  }

  probes(host: string): string[] {
    const stored = this.#ask((db) =>
      db.all<{ probe: string }>('SELECT name AS probe FROM probes WHERE host = ?', host),
    );
    const staged = this.backlog.results.filter((result) => result.host === host);
    return [...new Set([...(stored ?? []), ...staged].map(({ probe }) => probe))].sort();
  }

  hosts(): string[] {
    const stored = this.#ask((db) => db.all<{ host: string }>('SELECT DISTINCT host FROM probes'));
    return [...new Set([...(stored ?? []), ...this.backlog.results].map(({ host }) => host))].sort();
  }

  /** A reader of committed results in the order of recording. Each output takes its own, since it reads ahead. */
  outbox(): Outbox {
    return new Outbox((question) => this.#ask(question));
  }

  /** The size of the database and its write-ahead log. */
  bytes(): number {
    return this.#guarded(() => databaseBytes(this.path)) ?? 0;
  }

  #history(host: string, probe: string, span: SeriesQuery, part: 'all' | 'samples'): History {
    const history = this.#ask((db) => readHistory(db, host, probe, span, part)) ?? { blocks: [], entries: [] };
    for (const staged of this.backlog.results) {
      if (staged.host !== host || staged.probe !== probe) continue;
      history.entries.push({ seq: Number.MAX_SAFE_INTEGER, time: staged.time, result: JSON.parse(staged.json) });
    }
    return history;
  }

  #ask<Answer>(question: (db: Database) => Answer): Answer | undefined {
    return this.#guarded(() => this.db && question(this.db));
  }

  #guarded<Answer>(read: () => Answer): Answer | undefined {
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
