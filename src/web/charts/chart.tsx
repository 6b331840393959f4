import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import { printable } from '../../base/text/printable.ts';
import { HOUR } from '../../base/text/quantity.ts';
import { labelsText, valueText } from '../../model/api/labels.ts';
import type { Chart, ChartSeries } from '../../model/api/types.ts';
import { seriesKey } from '../../model/result.ts';
import { durationText, timeText } from '../parts/format.ts';
import { Ago } from '../parts/time.tsx';
import { joinList, splitList } from '../state/address.ts';
import { changed, navigate, useSearch } from '../state/location.ts';
import { useObservable } from '../state/observable.ts';
import { isDark } from '../state/theme.ts';
import { thresholdsOf } from './extent.ts';
import { hasEnded, lastPoint, mostPressingFirst, type Newest } from './legend-rules.ts';
import { MarksLegend, useMarks } from './marks.tsx';
import { lineColours, paletteFor } from './palette.ts';
import { columnsOf, createPlot, type PlotData, type Reading } from './plot.ts';

type ChartProps = { chart: Chart; probe: string; series: ChartSeries[]; newest: Newest[]; byHost?: boolean };

function forecastText(forecast: NonNullable<ChartSeries['forecast']>, unit: string | undefined): string {
  const { limit, hours_until_limit: hours, earliest_hours: earliest, latest_hours: latest } = forecast;
  if (hours === 0) return `may have reached ${valueText(limit, unit)}`;
  const [from, to] = [earliest, latest].map((bound) => durationText((bound ?? hours) * HOUR));
  return `reaches ${valueText(limit, unit)} in ${durationText(hours * HOUR)}${from === to ? '' : ` (${from} to ${to})`}`;
}

/** The series of one sample, with a legend that reads them at the pointer and switches them. */
export function LineChart({ chart, probe, series, newest, byHost }: ChartProps): VNode {
  const palette = paletteFor(useObservable(isDark));
  const { hide, cursor } = useSearch();
  const hidden = splitList(hide);
  const keyOf = (one: ChartSeries): string => `${one.host}/${probe}/${seriesKey(one)}`;
  const [reading, setReading] = useState<Reading>();
  const shown = series.filter((one) => !hidden.includes(keyOf(one)));
  const colours = lineColours(palette, series, chart.series);
  const host = byHost ? undefined : series[0]?.host;
  const marks = useMarks(host, probe, series[0]?.name);
  const current = { series, colours, shown, marks, since: Date.parse(chart.since), until: Date.parse(chart.until) };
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
  }, [chart, hide, lines, palette, marks]);

  const { name = '', unit } = series[0] ?? {};
  const nameOf = (one: ChartSeries): string =>
    `${byHost ? printable(one.host) : ''} ${labelsText(one.labels)}`.trim() || printable(one.name);
  function toggle(key: string): void {
    const keys = hidden.includes(key) ? hidden.filter((other) => other !== key) : [...hidden, key];
    navigate(changed({ hide: joinList(keys), cursor }), 'replace');
  }
  const ended = new Set(series.filter((one) => hasEnded(one, newest)));
  const ordered = mostPressingFirst(series, (one) => ended.has(one));
  return (
    <figure class="chart">
      <div ref={frame} class="plot" role="img" aria-label={`Chart of ${printable(name)}`} />
      {reading && <span class="reading-time">{timeText(reading.time)}</span>}
      <figcaption>
        <div class="legend">
          {ordered.map(
            (one) =>
              one.forecast &&
              shown.includes(one) && (
                <span key={`forecast ${keyOf(one)}`}>
                  <span class="stroke dotted" style={{ color: colours[series.indexOf(one)] }} />
                  {nameOf(one)} {forecastText(one.forecast, unit)}
                </span>
              ),
          )}
          {thresholdsOf(shown).map(({ status, operator, value }) => (
            <span key={`${status}${operator}${value}`}>
              <span class={`stroke dashed ${status}`} />
              {status} {operator} {valueText(value, unit)}
            </span>
          ))}
          <MarksLegend marks={marks} host={host} probe={probe} />
        </div>
        <div class="legend switches">
          {ordered.map((one) => {
            const index = series.indexOf(one);
            const last = lastPoint(one);
            const value = reading === undefined ? last?.value : reading.values[index];
            const text = value === undefined ? '–' : valueText(value, unit);
            return (
              <button
                key={keyOf(one)}
                type="button"
                aria-pressed={shown.includes(one)}
                onClick={() => toggle(keyOf(one))}
              >
                <span class="stroke" style={{ color: colours[index] }} />
                <span class="legend-name">{nameOf(one)}</span>
                {reading === undefined && last !== undefined && ended.has(one) ? (
                  <span class="ended">
                    was {text} <Ago time={last.time} />
                  </span>
                ) : (
                  <strong>{text}</strong>
                )}
              </button>
            );
          })}
        </div>
      </figcaption>
    </figure>
  );
}
