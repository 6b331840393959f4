import type { ChartSeries } from '../../model/api/types.ts';

type Threshold = ChartSeries['thresholds'][number];

export function thresholdsOf(series: ChartSeries[]): Threshold[] {
  const all = series.flatMap(({ thresholds }) => thresholds);
  return [...new Map(all.map((one) => [`${one.status} ${one.operator} ${one.value}`, one])).values()];
}

/** The range of time, with room for a forecast of up to a quarter as long again, unless it reaches the future. */
export function timeExtent(series: ChartSeries[], since: number, until: number, now: number): [number, number] {
  if (until > now + (until - since) / 100) return [since, until];
  const furthest = Math.max(until, ...series.map(({ forecast }) => forecast?.times.at(-1) ?? until));
  return [since, Math.min(until + (furthest - until) * 1.05, until + (until - since) / 4)];
}

/** From zero, with the thresholds and forecasts that are near enough not to flatten the lines. */
export function valueExtent(series: ChartSeries[]): [number, number] {
  let [low, high] = [0, 0];
  for (const { values } of series) {
    for (const value of values) [low, high] = [Math.min(low, value ?? 0), Math.max(high, value ?? 0)];
  }
  const isPercent = series[0]?.unit === '%';
  const reach = Math.max(isPercent ? 100 : 0, 4 * high, -4 * low);
  const limits = series.flatMap(({ thresholds, forecast }) => [
    ...thresholds.map(({ value }) => value),
    ...(forecast ? [forecast.limit] : []),
  ]);
  const near = limits.filter((value) => Math.abs(value) <= reach);
  [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
  const margin = (high - low) * 0.1 || 1;
  return [low < 0 ? low - margin : 0, isPercent && high <= 100 ? Math.min(100, high + margin) : high + margin];
}

/** The index of the value nearest to a time, if one is within reach. */
export function nearestIndex(
  times: ArrayLike<number>,
  values: ArrayLike<unknown>,
  from: number,
  reach: number,
): number | null {
  const time = times[from] ?? 0;
  const isNear = (index: number): boolean => Math.abs((times[index] ?? Infinity) - time) <= reach;
  for (let step = 0; isNear(from - step) || isNear(from + step); step++) {
    const found = [from - step, from + step].find((index) => isNear(index) && typeof values[index] === 'number');
    if (found !== undefined) return found;
  }
  return null;
}
