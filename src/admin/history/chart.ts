import { shorten } from '../../base/text/printable.ts';
import { formatValue } from '../../base/text/quantity.ts';
import { seriesKey } from '../../model/result.ts';
import type { StoredSeries } from '../../store/store.ts';

const BARS = '▁▂▃▄▅▆▇█';

export const CHART_HEADER: string[] = ['SERIES', 'CHART', 'MIN', 'MAX', 'LAST'];

/** A table row for each series. They share one time axis, and each has its own scale. */
export function chartRows(all: readonly StoredSeries[], maxWidth: number): string[][] {
  const from = Math.min(...all.map(({ times }) => times[0] ?? Infinity));
  const to = Math.max(...all.map(({ times }) => times.at(-1) ?? -Infinity));
  const width = Math.min(maxWidth, Math.max(...all.map(({ times }) => times.length)));
  return all.map((series) => {
    const { times, values, unit } = series;
    const low = values.reduce((a, b) => Math.min(a, b));
    const high = values.reduce((a, b) => Math.max(a, b));
    // A cell shows its highest value, so that a short spike is not averaged away. A blank is a gap.
    const peaks = new Array<number>(width).fill(-Infinity);
    for (const [index, time] of times.entries()) {
      const cell = Math.round(((time - from) / (to - from || 1)) * (width - 1));
      peaks[cell] = Math.max(peaks[cell] as number, values[index] as number);
    }
    const bar = (peak: number): string =>
      BARS[Math.round(((peak - low) / (high - low || 1)) * (BARS.length - 1))] ?? ' ';
    const figures = [low, high, values.at(-1) as number].map((value) => formatValue(value, unit));
    return [shorten(seriesKey(series), 48), peaks.map(bar).join(''), ...figures];
  });
}
