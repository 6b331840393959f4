import { setImmediate as nextTurn } from 'node:timers/promises';
import { UserError } from '../../base/errors.ts';
import { DAY, HOUR, MINUTE } from '../../base/text/quantity.ts';
import type { Chart, ChartSeries } from '../../model/api/types.ts';
import { periodAt } from '../../model/schedule/due.ts';
import { nextTime } from '../../model/schedule/schedule.ts';
import type { Forecast, Limit } from '../../probes/forecast/forecast.ts';
import { ownLimit } from '../../probes/forecast/limit.ts';
import { hoursLeft, shownForecast } from '../../probes/forecast/recorded.ts';
import { lookBackMs } from '../../probes/forecast/thin.ts';
import { conditionsFor, limitIn } from '../../probes/runner/thresholds.ts';
import type { StoredSeries } from '../../store/store.ts';
import type { FleetHost, FleetProbe } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { Refused } from '../refusal.ts';
import { downsample } from './downsample.ts';
import type { SampleSource } from './samples.ts';

const MAX_SERIES = 200;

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
  const reachesNow = until > now - 5 * MINUTE;
  for (const host of request.hosts) {
    if (host !== request.hosts[0]) await nextTurn();
    const { config, current } = host.probes.get(probe) ?? {};
    const mayForecast = reachesNow && current?.samples?.some((sample) => ownLimit(sample, probe, config));
    const everyMs = config && longestWait(config, now);
    const measured = Math.min(until, current ? Date.parse(current.time) : until);
    // A forecast uses the same history whatever the chart's range is.
    const history = lookBackMs(Number.isFinite(everyMs) ? (everyMs as number) : DAY);
    const from = mayForecast ? Math.max(0, Math.min(since, measured - history)) : since;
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
      const isLive = (series.times.at(-1) ?? 0) > Math.min(measured, now) - gapMs && series.name !== 'hours_until_full';
      const limit = mayForecast && isLive ? ownLimit(series, probe, config) : undefined;
      chart.series.push({
        host: host.name,
        name: series.name,
        labels: series.labels,
        unit: series.unit,
        ...downsample(series, { since, stepMs, gapMs }),
        thresholds: config === undefined ? [] : thresholdsOf(config, series),
        forecast: limit && forecastLine(shownForecast(series, limit, current), limit, now + (host.skewMs ?? 0)),
      });
      if (limit !== undefined) await nextTurn();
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

/** `now` is on the host's clock, as the samples are. */
function forecastLine(found: Forecast, limit: Limit, now: number): ChartSeries['forecast'] {
  if (found.kind !== 'heading') return undefined;
  const { time, value } = found.trend;
  const timeAfter = (hours: number): number => Math.round(time + hours * HOUR);
  const { earliest, latest } = found;
  return {
    times: [time, timeAfter(found.hours)],
    values: [value, limit.value],
    limit: limit.value,
    hours_until_limit: hoursLeft(found.hours, time, now),
    ...(earliest !== undefined &&
      latest !== undefined && {
        earliest_hours: hoursLeft(earliest, time, now),
        latest_hours: hoursLeft(latest, time, now),
        range_times: [timeAfter(earliest), timeAfter(latest)],
      }),
  };
}
