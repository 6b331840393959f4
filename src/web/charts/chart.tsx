import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import { printable } from '../../base/text/printable.ts';
import { HOUR } from '../../base/text/quantity.ts';
import { labelsText, valueText } from '../../model/api/labels.ts';
import type { Chart, ChartSeries } from '../../model/api/types.ts';
import { seriesKey } from '../../model/result.ts';
import { durationText, timeText } from '../parts/format.ts';
import { useObservable } from '../state/observable.ts';
import { isDark } from '../state/theme.ts';
import { thresholdsOf } from './extent.ts';
import { lineColours, paletteFor } from './palette.ts';
import { columnsOf, createPlot, type PlotData, type Reading } from './plot.ts';

type ChartProps = { chart: Chart; series: ChartSeries[]; byHost?: boolean };

const keyOf = (one: ChartSeries): string => `${one.host} ${seriesKey(one)}`;
const latest = ({ values }: ChartSeries): number | undefined => values.findLast((value) => value !== null) ?? undefined;

/** The series of one sample, with a legend that reads them at the pointer and switches them. */
export function LineChart({ chart, series, byHost }: ChartProps): VNode {
  const palette = paletteFor(useObservable(isDark));
  const [hidden, setHidden] = useState<string[]>([]);
  const [reading, setReading] = useState<Reading>();
  const shown = series.filter((one) => !hidden.includes(keyOf(one)));
  const colours = lineColours(palette, series, chart.series);
  const current = { series, colours, shown, since: Date.parse(chart.since), until: Date.parse(chart.until) };
  const scene = useRef<PlotData>(current);
  scene.current = current;
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const lines = [...series.map(keyOf), ...colours].join('\n');

  useLayoutEffect(() => {
    const parent = frame.current;
    if (parent === null) return undefined;
    const made = createPlot(parent, () => scene.current, palette, setReading);
    const observer = new ResizeObserver(() => made.setSize({ width: parent.clientWidth, height: parent.clientHeight }));
    observer.observe(parent);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [lines, palette]);
  useLayoutEffect(() => {
    for (const [index, one] of series.entries()) plot.current?.setSeries(index + 1, { show: shown.includes(one) });
    plot.current?.setData(columnsOf(series));
  }, [chart, hidden, lines, palette]);

  const { name = '', unit } = series[0] ?? {};
  const nameOf = (one: ChartSeries): string =>
    `${byHost ? printable(one.host) : ''} ${labelsText(one.labels)}`.trim() || printable(one.name);
  const toggle = (key: string): void =>
    setHidden(hidden.includes(key) ? hidden.filter((other) => other !== key) : [...hidden, key]);
  return (
    <figure class="chart">
      <div ref={frame} class="plot" role="img" aria-label={`Chart of ${printable(name)}`} />
      {reading && <span class="reading-time">{timeText(reading.time)}</span>}
      <figcaption>
        {series.map((one, index) => {
          const value = reading === undefined ? latest(one) : reading.values[index];
          return (
            <button
              key={keyOf(one)}
              type="button"
              aria-pressed={shown.includes(one)}
              onClick={() => toggle(keyOf(one))}
            >
              <span class="stroke" style={{ color: colours[index] }} />
              <span class="legend-name">{nameOf(one)}</span>
              <strong>{value === undefined ? '–' : valueText(value, unit)}</strong>
            </button>
          );
        })}
        {thresholdsOf(shown).map(({ status, operator, value }) => (
          <span key={`${status}${operator}${value}`}>
            <span class={`stroke dashed ${status}`} />
            {status} {operator} {valueText(value, unit)}
          </span>
        ))}
        {shown.map(
          (one) =>
            one.forecast && (
              <span key={`forecast ${keyOf(one)}`}>
                <span class="stroke dotted" style={{ color: colours[series.indexOf(one)] }} />
                {nameOf(one)} reaches {valueText(one.forecast.limit, unit)} in{' '}
                {durationText(one.forecast.hours_until_limit * HOUR)}
              </span>
            ),
        )}
      </figcaption>
    </figure>
  );
}
