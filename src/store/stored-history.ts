import { DAY } from '../base/text/quantity.ts';
import type { Assignment } from '../model/assignments.ts';
import type { Result, Series } from '../model/result.ts';
import type { StoreReader } from './store.ts';

/**
 * The stored values of one series from `since` on, oldest first. Times are epoch milliseconds. Before the last day, it
 * may give only the first, lowest and highest of each half hour.
 */
export type SeriesHistory = (series: Series, since: number) => { times: number[]; values: number[] };

/** A probe's stored series, as a built-in asks for them. */
export function storedHistory(store: StoreReader, host: string, probe: string): SeriesHistory {
  return (only, since) =>
    store.series(host, probe, { since, only, outlinedBefore: Date.now() - DAY })[0] ?? { times: [], values: [] };
}

/** Looks up the latest results of assignments, and asks the store once for each host. */
export function latestResults(store: StoreReader): (assignment: Assignment<{ name: string }>) => Result | undefined {
  const byHost = new Map<string, Map<string, Result>>();
  return ({ host, probe }) => {
    const results = byHost.get(host) ?? new Map(store.latest(host).map((result) => [result.probe, result]));
    byHost.set(host, results);
    return results.get(probe.name);
  };
}
