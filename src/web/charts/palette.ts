import type { ChartSeries } from '../../model/api/types.ts';
import { seriesKey } from '../../model/result.ts';

export type Palette = { lines: string[]; text: string; grid: string; warn: string; crit: string };

/** Red and amber are reserved for thresholds. */
const LIGHT: Palette = {
  lines: ['#3a55d9', '#0d9488', '#9d4edd', '#0891d1', '#6b8e23', '#c2479b', '#64748b', '#8c6a4a'],
  text: '#636b7a',
  grid: '#eceef2',
  warn: '#b26a00',
  crit: '#cf2e3a',
};
const DARK: Palette = {
  lines: ['#8198ff', '#2dd4bf', '#c792f5', '#4cc2f7', '#a3c95a', '#ef8fd0', '#a0aec0', '#c9a583'],
  text: '#949cab',
  grid: '#242832',
  warn: '#eab04a',
  crit: '#ff7b82',
};

export function paletteFor(isDark: boolean): Palette {
  return isDark ? DARK : LIGHT;
}

/** A mount or a device has one colour in all the charts of its probe, as long as there are colours enough. */
export function lineColours({ lines }: Palette, series: ChartSeries[], all: ChartSeries[]): string[] {
  const subjectOf = ({ host, labels }: ChartSeries): string => `${host} ${seriesKey({ labels })}`;
  const subjects = [...new Set(all.map(subjectOf))];
  const places = series.map((one, index) =>
    subjects.length > lines.length ? index : subjects.indexOf(subjectOf(one)),
  );
  return places.map((place) => lines[place % lines.length] ?? 'gray');
}
