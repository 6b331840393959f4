import { seriesKey } from '../../model/result.ts';
import type { ResultReader } from '../../store/cortex/result-reader.ts';
import type { StoredSeries } from '../../store/store.ts';
import { FORECAST_SAMPLES, type SampleQuery } from '../charts/samples.ts';
import type { EngineClient, EngineSeries } from './client.ts';
import { OriginalNames, originalValue } from './original-names.ts';

/** With fewer samples in a step, their lowest and highest save nothing. */
const SAMPLES_WORTH_SUMMING = 3;
/** Prometheus gives at most 11,000 points of a series. */
const MAX_STEPS = 10_000;

/** The series of a probe: what the engine has, joined with what only the store has. */
export async function joinedSeries(
  client: EngineClient,
  store: ResultReader,
  query: SampleQuery,
): Promise<StoredSeries[]> {
  const { host, probe, name, since, until } = query;
  const originalNames = new OriginalNames({ host, probe });
  // Even where one sample is asked for, since another may share its name in the engine.
  const onSeries = originalNames.learn;
  const local = await store.series(host, probe, { since, until, onSeries });
  const found = await fetchSeries(client, query, name === undefined ? undefined : originalNames.exportedNames(name));
  // The engine may reach further back than the store, whose later results then show what its series are.
  if (!found.every((series) => originalNames.knows(series)))
    await store.series(host, probe, { since: until, only: {}, onSeries });

  const all = new Map(local.map((series) => [seriesKey(series), series]));
  for (const one of found.filter(({ times }) => times.length > 0)) {
    const { series, scale } = originalNames.original(one);
    const moved = { ...series, times: one.times, values: one.values.map((value) => originalValue(value, scale)) };
    const key = seriesKey(series);
    all.set(key, union(all.get(key), moved));
  }
  return [...new Set([...originalNames.order, ...all.keys()])]
    .flatMap((key) => all.get(key) ?? [])
    .filter((series) => name === undefined || series.name === name);
}

/** The newest samples come as they are. Older ones are summarized by the engine where there are many to a step. */
async function fetchSeries(client: EngineClient, query: SampleQuery, only?: string[]): Promise<EngineSeries[]> {
  const { since, until, shownSince = since, everyMs = 0 } = query;
  const stepMs = Math.max(query.stepMs, Math.ceil((until - shownSince) / MAX_STEPS));
  const newest = Math.max(since, until - FORECAST_SAMPLES * everyMs);
  const isDense = stepMs > SAMPLES_WORTH_SUMMING * everyMs && newest > shownSince;
  const rawSince = isDense ? newest - ((newest - shownSince) % stepMs) : Math.min(newest, shownSince);
  const raw = client.samples(query, { since: rawSince, until }, only);
  if (rawSince <= since) return raw;

  const summed = async (): Promise<EngineSeries[]> => {
    const names = only ?? (await client.names(query, { since, until }));
    const unseenUntil = Math.min(shownSince, rawSince) - 1;
    const wide = Math.floor((unseenUntil - since + 1) / FORECAST_SAMPLES);
    const unseen = { since: unseenUntil + 1 - wide * FORECAST_SAMPLES, until: unseenUntil, stepMs: wide };
    const shown = { since: shownSince, until: rawSince - 1, stepMs };
    const [lasts, extremes] = await Promise.all([
      wide > 0 ? client.summaries(query, unseen, names, ['last']) : [],
      rawSince > shownSince ? client.summaries(query, shown, names, ['min', 'max']) : [],
    ]);
    return [...lasts, ...envelopes(extremes, stepMs)];
  };
  return (await Promise.all([raw, summed()])).flat();
}

/** An engine does not say when in its step a value was reached. They go at its two ends, in the order of the trend. */
function envelopes(extremes: EngineSeries[], stepMs: number): EngineSeries[] {
  const highs = new Map(extremes.filter(({ summary }) => summary === 'max').map((high) => [seriesKey(high), high]));
  return extremes
    .filter(({ summary }) => summary === 'min')
    .map((low) => {
      const high = highs.get(seriesKey(low)) ?? low;
      const highAt = new Map(high.times.map((time, index) => [time, high.values[index] as number]));
      const series: EngineSeries = { name: low.name, labels: low.labels, times: [], values: [] };
      for (const [index, end] of low.times.entries()) {
        const least = low.values[index] as number;
        const most = highAt.get(end) ?? least;
        const isFalling = (low.values[index + 1] ?? least) < (low.values[index - 1] ?? least);
        series.times.push(...(least === most ? [end - Math.floor(stepMs / 2)] : [end - stepMs + 1, end]));
        series.values.push(...(least === most ? [least] : isFalling ? [most, least] : [least, most]));
      }
      return series;
    });
}

/** At the same time, the first one's value counts. */
function union(first: StoredSeries | undefined, second: StoredSeries): StoredSeries {
  if (first === undefined) return second;
  const joined: StoredSeries = { ...first, times: [], values: [] };
  for (let [a, b] = [0, 0]; a < first.times.length || b < second.times.length; ) {
    const [one, other] = [first.times[a] ?? Infinity, second.times[b] ?? Infinity];
    joined.times.push(Math.min(one, other));
    joined.values.push((one <= other ? first.values[a++] : second.values[b]) as number);
    if (other <= one) b++;
  }
  return joined;
}
