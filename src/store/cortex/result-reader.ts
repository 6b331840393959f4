import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Result } from '../../model/result.ts';
import type { Checkpoint } from '../checkpoints.ts';
import type { StoreReader } from '../reader.ts';
import type { SeriesQuery, Span, StoredSeries } from '../results/read.ts';

const RESULTS_PER_TURN = 1000;

/** The queries of past results that pages need. */
export interface ResultReader {
  /** Oldest first. */
  results(host: string, probe: string, span?: Span): AsyncIterable<Result>;
  series(host: string, probe: string, query?: SeriesQuery): Promise<StoredSeries[]>;
  checkpoints(host: string, day: string): Promise<Checkpoint[]>;
  /** The names of the probes that have results, sorted. */
  probes(host: string): Promise<string[]>;
  /** Whether it may hold results whose values are only in a metrics_store. */
  hasMovedSamples(): Promise<boolean>;
}

/** For a store that this thread has open, such as an agent's. */
export function resultReader(store: StoreReader): ResultReader {
  return {
    results: (host, probe, span) => yieldingTurns(store.results(host, probe, span)),
    series: async (host, probe, query) => store.series(host, probe, query),
    checkpoints: async (host, day) => store.checkpoints(host, day),
    probes: async (host) => store.probes(host),
    hasMovedSamples: async () => store.hasMovedSamples(),
  };
}

/** Lets other requests run during a long read. */
export async function* yieldingTurns(results: Iterable<Result>): AsyncGenerator<Result> {
  let count = 0;
  for (const result of results) {
    yield result;
    if (++count % RESULTS_PER_TURN === 0) await nextTurn();
  }
}
