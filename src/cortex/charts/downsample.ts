import type { ChartSeries } from '../../model/api/types.ts';
import type { Timeline } from '../../probes/forecast/forecast.ts';

export interface Steps {
  since: number;
  stepMs: number;
  /** Samples that are further apart than this are not joined by a line. */
  gapMs: number;
}

/** The lowest and the highest sample of each step, in their order, and the last one of all. */
export function downsample(
  { times, values }: Timeline,
  { since, stepMs, gapMs }: Steps,
): Pick<ChartSeries, 'times' | 'values'> {
  const kept: ReturnType<typeof downsample> = { times: [], values: [] };
  const keep = (index: number): void => {
    const time = times[index] as number;
    if (time === kept.times.at(-1)) {
      kept.values.push(Math.max(kept.values.pop() ?? -Infinity, values[index] as number));
      return;
    }
    kept.times.push(time);
    kept.values.push(values[index] as number);
  };
  let next = times.findIndex((time) => time >= since);
  if (next < 0) return kept;
  while (next < times.length) {
    const first = next;
    const start = times[first] as number;
    const end = start - ((start - since) % stepMs) + stepMs;
    let [low, high] = [first, first];
    for (next++; next < times.length && (times[next] as number) < end; next++) {
      if ((values[next] as number) < (values[low] as number)) low = next;
      if ((values[next] as number) > (values[high] as number)) high = next;
    }
    const before = times[first - 1] as number;
    if (kept.times.length > 0 && start - before > Math.max(gapMs, 2 * stepMs)) {
      kept.times.push(before + 1);
      kept.values.push(null);
    }
    keep(Math.min(low, high));
    keep(Math.max(low, high));
  }
  keep(times.length - 1);
  return kept;
}
