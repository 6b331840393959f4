// What a chart's legend says of each series, and in which order.
import type { Cell, ChartSeries, HostProbe } from '../../model/api/types.ts';
import { type Sample, seriesKey } from '../../model/result.ts';

/** A host's newest result of the charted probe. */
export type Newest = Pick<Cell, 'time' | 'stale'> & { host: string; samples?: Sample[] };

export function newestOf(host: string, probe: HostProbe | undefined): Newest[] {
  return probe ? [{ host, time: probe.time, stale: probe.stale, samples: probe.result?.samples }] : [];
}

export function lastPoint({ times, values }: ChartSeries): { time: number; value: number } | undefined {
  const index = values.findLastIndex((value) => value !== null);
  const [time, value] = [times[index], values[index]];
  return time === undefined || typeof value !== 'number' ? undefined : { time, value };
}

/** Whether a series has ended: its mount is gone, its probe fails or is switched off, or its host is silent. */
export function hasEnded(series: ChartSeries, newest: Newest[]): boolean {
  const own = newest.find(({ host }) => host === series.host);
  if (own?.time === undefined || own.stale) return true;
  const key = seriesKey(series);
  return !own.samples?.some((sample) => seriesKey(sample) === key);
}

function severityOf({ thresholds }: ChartSeries, value: number): number {
  const passed = thresholds.filter(({ operator, value: limit }) =>
    value === limit
      ? ['>=', '<=', '=='].includes(operator)
      : operator === '!=' || operator.startsWith(value > limit ? '>' : '<'),
  );
  return Math.max(0, ...passed.map(({ status }) => (status === 'crit' ? 2 : 1)));
}

/** Those past a threshold come first, then those that reach their limit soonest. Those that have ended come last. */
export function mostPressingFirst(series: ChartSeries[], isEnded: (one: ChartSeries) => boolean): ChartSeries[] {
  const ranked = series.map((one) => {
    const value = lastPoint(one)?.value;
    const severity = value === undefined || isEnded(one) ? -1 : severityOf(one, value);
    return { one, severity, hours: one.forecast?.hours_until_limit ?? Number.MAX_VALUE };
  });
  return ranked.sort((a, b) => b.severity - a.severity || a.hours - b.hours).map(({ one }) => one);
}
