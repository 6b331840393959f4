// Made-up disks that grow as real ones do, and a day-by-day replay that scores a method on them.
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { forecast, type Timeline } from '../../../src/probes/forecast/forecast.ts';
import { seededRandom } from './synthetic-series.ts';

export const UNEVEN_KINDS = [
  'bursts',
  'weekday pattern',
  'occasional cleanups',
  'gaps',
  'resized disk',
  'changing pace',
  'noisy bursts',
  'nearly steady',
] as const;
export const CADENCES = { daily: DAY, hourly: HOUR, minute: MINUTE };

const START = Date.UTC(2026, 0, 5);
const DAYS = 110;
const FIRST_DAY = 14;

/** The used space of a disk. Many days add almost nothing, and some add several times the mean, within a few hours. */
export function unevenSeries(kind: (typeof UNEVEN_KINDS)[number], stepMs: number, seed: number): Timeline {
  const { random, between, normal } = seededRandom(seed * 31 + kind.length);
  const [perDay, quietShare, skew] = [between(0.1, 0.4), between(0.2, 0.55), between(0.5, 1)];
  const resizeDay = 30 + Math.floor(50 * random());
  const series = { times: [] as number[], values: [] as number[] };
  let [used, size, pace, offUntil] = [20, 1, 0, 0];
  for (let day = 0; day < DAYS; day++) {
    if (kind === 'changing pace') pace = 0.95 * pace + 0.15 * normal();
    const isWeekday = kind === 'weekday pattern' && day % 7 < 5;
    const isQuiet = kind === 'weekday pattern' ? !isWeekday : random() < quietShare;
    const burst = Math.exp(pace + (isWeekday ? 0.4 : skew) * normal()) * (isQuiet ? 0.03 : 1);
    const amount = perDay * (kind === 'nearly steady' ? burst ** 0.06 : burst);
    const lengthMs = kind === 'nearly steady' ? DAY : between(0.5, 9) * HOUR;
    const beginMs = random() * (DAY - lengthMs);
    const cleanup = kind === 'occasional cleanups' && random() < 0.04 ? between(2, 8) * perDay : 0;
    if (kind === 'resized disk' && day === resizeDay) size = between(1.2, 2);
    if (kind === 'gaps' && random() < 0.06) offUntil = day + between(0.3, 4);
    for (let ms = 0; ms < DAY; ms += stepMs) {
      if (day + ms / DAY < offUntil) continue;
      const done = Math.min(1, Math.max(0, (ms - beginMs) / lengthMs));
      const noise = kind === 'noisy bursts' ? 0.05 * perDay * normal() : 0;
      series.times.push(START + day * DAY + ms);
      series.values.push((used + amount * done - (ms > 4 * HOUR ? cleanup : 0) + noise) / size);
    }
    used += amount - cleanup;
  }
  return series;
}

export type Method = (past: Timeline, limit: number) => { hours?: number; earliest?: number; latest?: number };

/** A least-squares line through the last stretch, by the textbook formula. */
function line(lengthMs: number): Method {
  return ({ times, values }, limit) => {
    const end = times.at(-1) as number;
    let [n, x, y, xx, xy] = [0, 0, 0, 0, 0];
    for (let at = times.length - 1; at >= 0 && (times[at] >= end - lengthMs || n < 2); at--) {
      const t = (times[at] - end) / HOUR;
      n += 1;
      x += t;
      y += values[at];
      xx += t * t;
      xy += t * values[at];
    }
    const slope = (n * xy - x * y) / (n * xx - x * x);
    return slope > 0 ? { hours: Math.max(0, (limit - (y - slope * x) / n) / slope) } : {};
  };
}

export const METHODS = {
  forecast: (past, value) => forecast(past, { value, side: 'above' }),
  'six-hour line': line(6 * HOUR),
  '28-day line': line(28 * DAY),
} satisfies Record<string, Method>;

/**
 * Once a day, asks when the series will reach the value that it really has `aheadDays` later. A missing forecast counts
 * as an error of 100%. `width` is the median of latest / earliest.
 */
export function replay(all: Timeline[], method: Method, aheadDays = 7) {
  const [errors, widths] = [[] as number[], [] as number[]];
  let [given, covered] = [0, 0];
  for (const { times, values } of all) {
    const indexAt = (time: number) => times.findIndex((one) => one >= time);
    for (let day = FIRST_DAY; day < DAYS - aheadDays - 5; day++) {
      const time = START + day * DAY + ((day * 7) % 24) * HOUR;
      const now = indexAt(time);
      const limit = values[indexAt(time + aheadDays * DAY)];
      if (!(limit > values[now])) continue;
      const truth = (times[values.findIndex((value, at) => at > now && value >= limit)] - times[now]) / HOUR;
      const start = Math.max(0, now - 45_000);
      const past = { times: times.slice(start, now + 1), values: values.slice(start, now + 1) };
      const { hours, earliest, latest } = method(past, limit);
      errors.push(hours === undefined ? 1 : Math.abs(hours / truth - 1));
      if (hours !== undefined) given++;
      if (earliest === undefined || latest === undefined) continue;
      if (earliest <= truth && truth <= latest) covered++;
      widths.push(latest / earliest);
    }
  }
  const middle = (list: number[]) => list.toSorted((a, b) => a - b)[list.length >> 1];
  return { error: middle(errors), given: given / errors.length, covered: covered / given, width: middle(widths) };
}
