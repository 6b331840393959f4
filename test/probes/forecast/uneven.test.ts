import { expect, test } from 'vitest';
import { DAY, HOUR } from '../../../src/base/text/quantity.ts';
import { DiskFullForecaster } from '../../../src/probes/forecast/disk-full.ts';
import { forecast } from '../../../src/probes/forecast/forecast.ts';
import { METHODS, replay, UNEVEN_KINDS, unevenSeries } from './uneven-series.ts';

const FULL = { value: 100, side: 'above' } as const;
const NOW = Date.UTC(2026, 5, 1);
const hourly = (days: number, shape: (day: number) => number) => {
  const ago = Array.from({ length: 24 * days + 1 }, (_, hour) => hour / 24 - days);
  return { times: ago.map((day) => Math.round(NOW + day * DAY)), values: ago.map(shape) };
};

test.each(UNEVEN_KINDS)('replayed day by day, it is no worse than a line, and its range holds: %s', (kind) => {
  const all = Array.from({ length: 12 }, (_, seed) => unevenSeries(kind, DAY, seed));
  const { error, given, covered, width } = replay(all, METHODS.forecast);
  // On nearly steady growth both are a line, and differ only by chance.
  expect(error).toBeLessThanOrEqual(replay(all, METHODS['28-day line']).error + 0.01);
  expect(given).toBeGreaterThanOrEqual(0.95);
  expect(covered).toBeGreaterThan(0.85);
  expect(width).toBeLessThan(kind === 'nearly steady' ? 1.5 : 12);
});

test('a burst like earlier ones is no runaway, and a far larger one is', () => {
  const { times, values } = unevenSeries('bursts', 5 * 60_000, 3);
  const largest = Math.max(...values.slice(-28 * 288).map((value, at, all) => value - (all[at - 288] ?? value)));
  const withBurst = (size: number) => ({
    times,
    values: values.map((y, at) => y + (size * Math.max(0, at - values.length + 25)) / 24),
  });
  const limit = { value: 500, side: 'above' } as const;
  expect(forecast(withBurst(largest / 3), limit).reason).toBe('uneven');
  expect(forecast(withBurst(largest * 4), limit).reason).toBe('runaway');
});

test('bursts that ended two weeks ago give no forecast', () => {
  const series = hourly(28, (day) => 50 + Math.floor(Math.min(day, -14) / 2));
  expect(forecast(series, FULL).kind).toBe('none');
});

test.each([0.5, 3, 6.5])(
  'a weekly cleanup %d days ago: the agent and the command agree on the peak that fills',
  (phase) => {
    const shape = (day: number) => 62 + 0.4 * day + (20 * ((((day + phase) % 7) + 7) % 7)) / 7;
    let truth = 0;
    while (shape(truth / 24) < 100) truth++;
    const series = hourly(40, shape);
    const stored = (_: string, since: number) => {
      const start = series.times.findIndex((time) => time >= since);
      return { times: series.times.slice(start), values: series.values.slice(start) };
    };
    const { hours } = forecast(series, FULL);
    expect(Math.abs(hours - truth) * HOUR).toBeLessThan(DAY);
    expect(new DiskFullForecaster(stored, () => 0).hoursUntilFull('/', NOW, shape(0)) / hours).toBeCloseTo(1, 2);
  },
);

/** Bursts of about a quarter of a point a day, and on top of them 3 points a day for `hours`, until `endedHours` ago. */
function withClimb(stepMs: number, hours: number, endedHours = 0) {
  const { times, values } = unevenSeries('bursts', stepMs, 1);
  const climbed = (time: number) => Math.min(hours, Math.max(0, hours + endedHours - (times.at(-1) - time) / HOUR));
  const series = { times, values: values.map((value, at) => value + climbed(times[at]) / 8) };
  return forecast(series, { value: series.values.at(-1) + 9, side: 'above' });
}

test.each([
  [1, 24],
  [1, 48],
  [1, 120],
  [24, 72],
])('among bursts sampled every %d h, a climb that has lasted %d h sets the forecast', (stepHours, hours) => {
  const { hours: left } = withClimb(stepHours * HOUR, hours);
  expect(left).toBeGreaterThan(50);
  expect(left).toBeLessThan(80);
});

test('a climb among bursts no longer counts three hours after it has stopped', () => {
  expect(withClimb(HOUR, 72, 3).reason).toBe('uneven');
});

test.each([3, 12, 23])('a disk fills first during its nightly dump, which was %d h ago', (ago) => {
  const isDump = (day: number) => Math.round(-24 * day) % 24 === ago;
  const series = hourly(28, (day) => 80 + day / 2 + 0.05 * Math.sin(1e4 * day * day) + (isDump(day) ? 15 : 0));
  expect(Math.abs(forecast(series, FULL).hours / 24 - 10.5)).toBeLessThan(1.5);
});

test('one copy that was removed again is no nightly dump', () => {
  const series = hourly(28, (day) => 80 + day / 2 + (Math.round(-24 * day) === 5 ? 15 : 0));
  expect(forecast(series, FULL).hours / 24).toBeCloseTo(40, 0);
});
