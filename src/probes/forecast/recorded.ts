import { HOUR } from '../../base/text/quantity.ts';
import { type Result, type Series, seriesKey } from '../../model/result.ts';
import { type Forecast, forecast, type Limit, type Timeline } from './forecast.ts';

/**
 * The forecast to show for a stored series. Where its latest result has recorded `hours_until_full`, that figure
 * stands, because thresholds and the list of filling disks use it. The history then only adds the range.
 */
export function shownForecast(series: Series & Timeline, limit: Limit, latest: Result | undefined): Forecast {
  const fitted = forecast(series, limit);
  const hours = recordedHours(series, limit, latest);
  if (hours === undefined || fitted.kind === 'reached') return fitted;
  const [time, value] = [series.times.at(-1) as number, series.values.at(-1) as number];
  if (fitted.kind === 'none' || fitted.hours === 0) {
    const trend = { time, value, perHour: (limit.value - value) / hours, since: time };
    return { kind: 'heading', reason: 'recorded', hours, trend };
  }
  const { earliest = fitted.hours, latest: last = fitted.hours } = fitted;
  const scale = hours / fitted.hours;
  return { ...fitted, hours, earliest: Math.min(earliest, earliest * scale), latest: Math.max(last, last * scale) };
}

/** What is left at `now` of some hours that count from `time`. */
export function hoursLeft(hours: number, time: number, now: number): number {
  return Math.max(0, hours - Math.max(0, now - time) / HOUR);
}

/** Counted from the series' last sample. */
function recordedHours(series: Series & Timeline, limit: Limit, latest: Result | undefined): number | undefined {
  if (latest === undefined || series.name !== 'used_percent' || limit.value !== 100) return undefined;
  const key = seriesKey({ name: 'hours_until_full', labels: series.labels });
  const sample = latest.samples?.find((one) => one.name === 'hours_until_full' && seriesKey(one) === key);
  const hours = sample && sample.value + (Date.parse(latest.time) - (series.times.at(-1) ?? 0)) / HOUR;
  return hours !== undefined && hours > 0 ? hours : undefined;
}
