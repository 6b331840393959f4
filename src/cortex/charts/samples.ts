import { DAY } from '../../base/text/quantity.ts';
import { OUTLINE_STEP_MS } from '../../store/blocks/outline.ts';
import type { ResultReader } from '../../store/cortex/result-reader.ts';
import type { StoredSeries } from '../../store/store.ts';

/** This much at the end of a chart is read at full resolution, because forecasts need every recent sample. */
export const WHOLE_MS: number = DAY;

/** For a forecast, a metrics store gives this many of the newest samples, and as many again spread over the older ones. */
export const FORECAST_SAMPLES = 720;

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
  /** Where the first step starts. What is older only feeds a forecast, and may be thinned. The default is `since`. */
  shownSince?: number;
  /** How often the probe runs, if that is known. */
  everyMs?: number;
}

/** Where charts and forecasts get samples from. While it cannot answer, it rejects with a `UserError` that says why. */
export type SampleSource = (query: SampleQuery) => Promise<StoredSeries[]>;

export function storedSamples(store: () => Pick<ResultReader, 'series'>): SampleSource {
  return async ({ host, probe, name, since, shownSince = since, until, stepMs }) =>
    (
      await store().series(host, probe, {
        since,
        until,
        outlinedBefore: Math.min(until - WHOLE_MS, stepMs >= OUTLINE_STEP_MS ? until : shownSince),
      })
    ).filter((series) => name === undefined || series.name === name);
}
