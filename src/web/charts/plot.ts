import uPlot from 'uplot';
import { DAY, MINUTE } from '../../base/text/quantity.ts';
import { valueText } from '../../model/api/labels.ts';
import type { ChartSeries } from '../../model/api/types.ts';
import { now } from '../state/clock.ts';
import { nearestIndex, thresholdsOf, timeExtent, valueExtent } from './extent.ts';
import { drawMarks, type Marks } from './marks.tsx';
import type { Palette } from './palette.ts';
import { zoomTo } from './range.tsx';

/** What a plot shows. The plot reads it on each draw, so it need not be rebuilt for new data. */
export type PlotData = {
  series: ChartSeries[];
  colours: string[];
  shown: ChartSeries[];
  since: number;
  until: number;
  marks: Marks;
};
export type Reading = { time: number; values: (number | undefined)[] };

const FONT = '11px Inter, system-ui, sans-serif';
const BINARY_STEPS = Array.from({ length: 64 }, (_, power) => 2 ** power);
const DATE = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' });
const MINUTES = new Intl.DateTimeFormat(undefined, { timeStyle: 'short', hourCycle: 'h23' });
const SECONDS = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

function timeTick(time: number, step: number): string {
  const isMidnight = new Date(time).setHours(0, 0, 0, 0) === time;
  return (step >= DAY || isMidnight ? DATE : step >= MINUTE ? MINUTES : SECONDS).format(time);
}

export function columnsOf(series: ChartSeries[]): uPlot.AlignedData {
  return uPlot.join(series.map(({ times, values }): uPlot.AlignedData => [times, values]));
}

function drawGuides(plot: uPlot, { series, colours, shown, until, marks }: PlotData, palette: Palette): void {
  const { ctx, bbox } = plot;
  const x = (time: number): number => plot.valToPos(time, 'x', true);
  const y = (value: number): number => plot.valToPos(value, 'y', true);
  function dashed(colour: string, dashes: number[], width: number, points: [number, number][]): void {
    ctx.strokeStyle = colour;
    ctx.lineWidth = width * devicePixelRatio;
    ctx.setLineDash(dashes.map((length) => length * devicePixelRatio));
    ctx.beginPath();
    for (const point of points) ctx.lineTo(...point);
    ctx.stroke();
  }
  const right = bbox.left + bbox.width;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top - 2, bbox.width, bbox.height + 4);
  ctx.clip();
  drawMarks(plot, marks, palette);
  ctx.fillStyle = `${palette.text}12`;
  const future = x(Math.min(until, now()));
  ctx.fillRect(future, bbox.top, right - future, bbox.height);
  for (const { status, value } of thresholdsOf(shown)) {
    const level = Math.round(y(value));
    dashed(palette[status], status === 'crit' ? [8, 3] : [3, 3], 1, [
      [bbox.left, level],
      [right, level],
    ]);
  }
  for (const one of shown) {
    if (one.forecast === undefined) continue;
    const { times, values, limit, range_times: range = [] } = one.forecast;
    const colour = colours[series.indexOf(one)] ?? palette.text;
    const points = times.map((time, index): [number, number] => [x(time), y(values[index] ?? 0)]);
    // The range is a triangle, from the last sample to the earliest and the latest time at the limit.
    ctx.fillStyle = `${colour}24`;
    ctx.beginPath();
    ctx.moveTo(...(points[0] as [number, number]));
    for (const time of range) ctx.lineTo(x(time), y(limit));
    ctx.fill();
    dashed(colour, [2, 3], 2, points);
  }
  ctx.restore();
}

function readingAt(plot: uPlot): Reading | undefined {
  const { idx, idxs = [] } = plot.cursor;
  const time = typeof idx === 'number' ? plot.data[0][idx] : undefined;
  if (time === undefined) return undefined;
  return { time, values: plot.data.slice(1).map((values, line) => values[idxs[line + 1] ?? -1] ?? undefined) };
}

/** A sample with a gap on each side has no line to show it. */
function lonePoints(plot: uPlot, line: number): number[] {
  const known = Array.from(plot.data[line] ?? [], (value, index) => ({ value, index })).filter(
    ({ value }) => value !== undefined,
  );
  const isDrawn = (at: number): boolean => typeof known[at]?.value === 'number';
  return known.filter((_, at) => isDrawn(at) && !isDrawn(at - 1) && !isDrawn(at + 1)).map(({ index }) => index);
}

export function createPlot(
  parent: HTMLElement,
  scene: () => PlotData,
  palette: Palette,
  onReading: (reading: Reading | undefined) => void,
): uPlot {
  const { series, colours } = scene();
  const unit = series[0]?.unit;
  const axis = { stroke: palette.text, font: FONT, ticks: { show: false }, grid: { stroke: palette.grid, width: 1 } };
  const options: uPlot.Options = {
    width: parent.clientWidth,
    height: parent.clientHeight,
    ms: 1,
    padding: [10, 14, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      drag: { setScale: false, dist: 6 },
      points: { size: 6 },
      dataIdx: (plot, line, index) =>
        nearestIndex(plot.data[0], plot.data[line] ?? [], index, (scene().until - scene().since) / 30),
    },
    scales: {
      x: { range: () => timeExtent(scene().shown, scene().since, scene().until, now()) },
      y: { range: () => valueExtent(scene().shown) },
    },
    axes: [
      {
        ...axis,
        grid: { show: false },
        size: 26,
        space: 70,
        values: (_plot, ticks, _axis, _space, step) => ticks.map((time) => timeTick(time, step)),
      },
      {
        ...axis,
        size: (_plot, texts) => 14 + 6.5 * Math.min(14, Math.max(4, ...(texts ?? []).map((text) => text.length))),
        space: 32,
        ...(unit?.startsWith('B') && { incrs: BINARY_STEPS }),
        values: (_plot, ticks) => ticks.map((value) => valueText(value, unit)),
      },
    ],
    series: [
      {},
      ...colours.map((stroke): uPlot.Series => {
        const points = { show: false, size: 5, fill: stroke, filter: lonePoints };
        // On whole pixels, a slow rise would look like stairs.
        return { stroke, width: 1.5, pxAlign: false, fill: series.length === 1 ? `${stroke}16` : undefined, points };
      }),
    ],
    hooks: {
      draw: [(plot) => drawGuides(plot, scene(), palette)],
      setCursor: [(plot) => onReading(readingAt(plot))],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          if (width === 0) return;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          zoomTo(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
        },
      ],
    },
  };
  return new uPlot(options, columnsOf(series), parent);
}
