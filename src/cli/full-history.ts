import type { Result } from '../model/result.ts';
import { isCortexState } from '../service/state-folder.ts';
import type { Span, StoredSeries, StoreReader } from '../store/store.ts';
import type { Context } from './context.ts';
import type { HostProbe } from './host-config.ts';

/** A probe's history with all its values, of which a cortex may have moved some to its metrics_store. */
export interface FullHistory {
  /** Oldest first, in batches. */
  results(span: Span): AsyncIterable<Iterable<Result>> | Iterable<Iterable<Result>>;
  /** Enough samples for a chart of the span or, without a span, for a forecast. */
  series(span?: Span): Promise<StoredSeries[]>;
}

export interface HistoryQuery {
  store: StoreReader;
  host: string;
  probe: string;
  timing?: HostProbe['timing'];
}

export async function fullHistory({ folders }: Context, query: HistoryQuery): Promise<FullHistory> {
  const { store, host, probe } = query;
  const joined =
    isCortexState(folders.state) && (await import('./cortex/joined-history.ts')).joinedHistory(folders, query);
  return (
    joined || {
      results: (span) => [store.results(host, probe, span)],
      series: async (span) => store.series(host, probe, span),
    }
  );
}
