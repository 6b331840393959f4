import type { Chart, ChartSeries } from '../../model/api/types.ts';
import type { Loaded } from '../state/query.ts';

/** A probe's main sample: the first that a condition names, else a percentage, else the first. */
export function mainSample(samples: { name: string; unit?: string }[], conditions: string[] = []): string | undefined {
  const named = conditions.map((condition) => samples.find(({ name }) => condition.split(/[\s{<>=!]/)[0] === name));
  const shares = samples.filter(({ unit }) => unit === '%');
  const fullness = shares.find(({ name }) => /^(used|busy)_/.test(name));
  return (named.find(Boolean) ?? fullness ?? shares[0] ?? samples[0])?.name;
}

/** The series that have a value in the chart's range, by sample. */
export function bySample({ series }: Chart): Map<string, ChartSeries[]> {
  const groups = new Map<string, ChartSeries[]>();
  for (const one of series) {
    if (one.values.some((value) => value !== null)) groups.set(one.name, [...(groups.get(one.name) ?? []), one]);
  }
  return groups;
}

/** The server thins a chart to this many steps, and may leave out the end of the last one. */
const STEPS = 600;

/** Whether the chart loaded and includes each host's newest result. After an outage that waits for the backlog. */
export function reaches({ data, error }: Loaded<Chart>, newest: { host: string; time?: string }[]): boolean {
  if (data === undefined || error !== undefined) return false;
  const stepMs = (Date.parse(data.until) - Date.parse(data.since)) / STEPS;
  return newest.every(({ host, time = '' }) => {
    const isNear = ({ times }: ChartSeries): boolean => (times.at(-1) ?? 0) >= Date.parse(time) - 2 * stepMs;
    return time < data.since || time > data.until || data.series.some((one) => one.host === host && isNear(one));
  });
}
