import { setImmediate as nextTurn } from 'node:timers/promises';
import { UserError } from '../../base/errors.ts';
import { DAY, HOUR, MINUTE } from '../../base/text/quantity.ts';
import type { Chart, ChartSeries } from '../../model/api/types.ts';
import { periodAt } from '../../model/schedule/due.ts';
import { nextTime } from '../../model/schedule/schedule.ts';
import { forecast, type Timeline } from '../../probes/forecast/forecast.ts';
import { ownLimit } from '../../probes/forecast/limit.ts';
import { conditionsFor, limitIn } from '../../probes/runner/thresholds.ts';
import { OUTLINE_STEP_MS } from '../../store/blocks/outline.ts';
import type { StoredSeries } from '../../store/store.ts';
import type { FleetHost, FleetProbe } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { Refused } from '../refusal.ts';
import { downsample } from './downsample.ts';
import { FORECAST_SAMPLES, type SampleSource, WHOLE_MS } from './samples.ts';

const MAX_SERIES = 200;
const MAX_FORECASTS = 24;
/** A forecast uses at least this much history, however short the chart's range is. */
const LOOK_BACK_MS = 7 * DAY;

export interface ChartRequest {
  hosts: FleetHost[];
  probe: string;
  name?: string;
  since: number;
  until: number;
  width: number;
}

export async function drawChart(samples: SampleSource, request: ChartRequest, now: number): Promise<Chart> {
  const { probe, name, since, until, width } = request;
  const chart: Chart = { since: iso(since), until: iso(until), series: [], omitted: 0 };
  const stepMs = Math.ceil((until - since + 1) / width);
  let forecasts = until > now - 5 * MINUTE ? MAX_FORECASTS : 0;
  for (const host of request.hosts) {
    if (host !== request.hosts[0]) await nextTurn();
    const { config, current } = host.probes.get(probe) ?? {};
    const mayForecast = forecasts > 0 && current?.samples?.some((sample) => ownLimit(sample, probe, config));
    const from = mayForecast ? Math.min(since, until - LOOK_BACK_MS) : since;
    const everyMs = config && longestWait(config, now);
    const query = { host: host.name, probe, name, since: from, shownSince: since, until, stepMs, everyMs };
    const found = await samples(query).catch((error) => {
      throw error instanceof UserError ? new Refused(503, error.message) : error;
    });
    const gapMs = 2.5 * (everyMs ?? Infinity);
    for (const series of found.filter(({ times }) => (times.at(-1) ?? -Infinity) >= since)) {
      if (chart.series.length === MAX_SERIES) {
        chart.omitted++;
        continue;
      }
      const isLive = (series.times.at(-1) ?? 0) > Math.min(until, now) - gapMs && series.name !== 'hours_until_full';
      const limit = mayForecast && isLive ? ownLimit(series, probe, config) : undefined;
      chart.series.push({
        host: host.name,
        name: series.name,
        labels: series.labels,
        unit: series.unit,
        ...downsample(series, { since, stepMs, gapMs }),
        thresholds: config === undefined ? [] : thresholdsOf(config, series),
        forecast: limit && forecasts-- > 0 ? forecastLine(series, limit) : undefined,
      });
    }
  }
  return chart;
}

export function longestWait({ timing }: Pick<FleetProbe['config'], 'timing'>, now: number): number {
  if (timing.untimed !== undefined) return DAY;
  const [start, end] = periodAt(timing, now) ?? [0, 0];
  const next = nextTime(timing, now);
  return Math.max(end - start, nextTime(timing, next) - next);
}

function thresholdsOf(config: FleetProbe['config'], series: StoredSeries): ChartSeries['thresholds'] {
  return (['warn', 'crit'] as const).flatMap((status) =>
    conditionsFor(config[status], series).map((condition) => ({
      status,
      operator: condition.operator,
      value: limitIn(series.unit, condition),
    })),
  );
}

function forecastLine(series: Timeline, limit: Parameters<typeof forecast>[1]): ChartSeries['forecast'] {
  const found = forecast(thinned(series), limit);
  if (found.kind !== 'heading') return undefined;
  const { time, value } = found.trend;
  return {
    times: [time, Math.round(time + found.hours * HOUR)],
    values: [value, limit.value],
    limit: limit.value,
    hours_until_limit: found.hours,
  };
}

/** Keeps the first sample of each step, which block outlines also have. The extremes would look like noise. */
function thinned({ times, values }: Timeline): Timeline {
  const older = Math.max(0, times.length - FORECAST_SAMPLES);
  const fineMs = Math.ceil(((times[older] as number) - (times[0] as number) + 1) / FORECAST_SAMPLES);
  const coarseMs = Math.ceil(fineMs / OUTLINE_STEP_MS) * OUTLINE_STEP_MS;
  const wholeSince = (times.at(-1) as number) - WHOLE_MS;
  const kept = { times: [] as number[], values: [] as number[] };
  for (let index = 0, before = -Infinity; index < times.length; index++) {
    const time = times[index] as number;
    const stepMs = time < wholeSince ? coarseMs : fineMs;
    if (index >= older || Math.floor(time / stepMs) !== Math.floor(before / stepMs)) {
      kept.times.push(time);
      kept.values.push(values[index] as number);
    }
    before = time;
  }
  return kept;
}
