import type { StoredSeries, StoreReader } from '../../store/store.ts';

export interface SampleQuery {
  host: string;
  probe: string;
  /** Only the series of this sample. */
  name?: string;
  /** Epoch milliseconds. Both ends count. */
  since: number;
  until: number;
  /** A source may leave out all but the lowest and highest sample of each step of this length. */
  stepMs: number;
}

/** Where charts and forecasts get samples from. While it cannot answer, it rejects with a `UserError` that says why. */
export type SampleSource = (query: SampleQuery) => Promise<StoredSeries[]>;

export function storedSamples(store: () => StoreReader): SampleSource {
  return async ({ host, probe, name, since, until }) =>
    store()
      .series(host, probe, { since, until })
      .filter((series) => name === undefined || series.name === name);
}
