import { expect, test } from 'vitest';
import { HOUR } from '../../../src/base/text/quantity.ts';
import { forecast } from '../../../src/probes/forecast/forecast.ts';
import { KINDS, madeUp, TUNING } from './synthetic-series.ts';

const FULL = { value: 100, side: 'above' } as const;
const series = (hours: number, step: number, shape: (t: number) => number) => {
  const ts = Array.from({ length: Math.round(hours / step) + 1 }, (_, index) => index * step - hours);
  return { times: ts.map((t) => 1.7e12 + t * HOUR), values: ts.map(shape) };
};
const expectNear = (found, truth, share = 0.15) => expect(Math.abs(found.hours / truth - 1)).toBeLessThan(share);
const tooth = (t: number, period = 24) => (((t % period) + period) % period) / period;

test.each(Object.entries(KINDS))('made-up series are judged rightly: %s', (kind, tolerance) => {
  const wrong = Array.from({ length: 40 }, (_, index) => madeUp(kind, index, TUNING)).filter((one) => {
    const { hours } = forecast(one, FULL);
    return tolerance === undefined ? hours !== undefined : !(Math.abs(hours / one.truth - 1) <= tolerance);
  });
  expect(wrong.length).toBeLessThanOrEqual(1);
});

test.each([
  [1, 1 / 3600],
  [6, 1 / 60],
  [48, 1],
  [14 * 24, 24],
  [90 * 24, 24],
])('a straight line of %d hours in steps of %d is exact', (hours, step) => {
  const found = forecast(
    series(hours, step, (t) => 90 + t / 10),
    FULL,
  );
  expectNear(found, 100, 0.01);
  expect(found.earliest).toBeLessThan(100);
  expect(found.latest).toBeGreaterThan(100);
  expect(found.trend.perHour).toBeCloseTo(0.1);
});

test('a falling byte count reaches a limit below it', () => {
  expectNear(
    forecast(
      series(24, 0.1, (t) => 5e12 - 1e10 * t),
      { value: 1e12, side: 'below' },
    ),
    400,
    0.01,
  );
});

test.each([0, 0.02, 0.1, 1, 5])('a cleanup %d hours ago keeps the slope, from the new level', (ago) => {
  expectNear(
    forecast(
      series(48, 1 / 60, (t) => 50 + t / 4 + (t < -ago - 1e-6 ? 30 : 0)),
      FULL,
    ),
    200,
    0.02,
  );
});

test.each([0.5, 6, 12, 18, 23.5])('three days of a daily cycle suffice, %d hours after its cleanup', (phase) => {
  const shape = (t) => 60 + t / 12 + 20 * tooth(t + phase);
  let truth = 0;
  while (shape(truth) < 100) truth += 0.01;
  expectNear(forecast(series(72, 1 / 12, shape), FULL), truth);
  expect(
    forecast(
      series(72, 1 / 12, (t) => shape(t) - t / 12),
      FULL,
    ).reason,
  ).toBe('level_cycle');
});

test.each([3, 15])('a runaway shows through a daily cycle, %d hours after its cleanup', (phase) => {
  const shape = (t) => 40 + 12 * tooth(t + phase) + 10 * Math.max(0, t + 1);
  expectNear(forecast(series(96, 1 / 60, shape), FULL), (100 - shape(0)) / 10.5, 0.3);
});

test('a runaway shows after only three level hours', () => {
  expectNear(
    forecast(
      series(4, 1 / 60, (t) => 40 + 10 * Math.max(0, t + 1)),
      FULL,
    ),
    5,
    0.05,
  );
});

test.each([
  ['a constant', 72, () => 50],
  ['a fall', 72, (t) => 50 - t / 10],
  ['a daily wave', 72, (t) => 50 + 10 * Math.sin((t * Math.PI) / 12)],
  ['two days of a sawtooth', 48, (t) => 50 + 20 * tooth(t + 12)],
  ['a six-hourly sawtooth', 72, (t) => 50 + 20 * tooth(t + 5, 6)],
  ['growth that stopped', 72, (t) => 70 + Math.min(t, -12) / 2],
  ['one step', 72, (t) => (t < -30 ? 40 : 70)],
])('%s gets no forecast', (_, hours, shape) => {
  expect(forecast(series(hours, 1 / 12, shape), FULL).kind).toBe('none');
});

test('a change of pace shows through noise', () => {
  for (let index = 0; index < 10; index++) {
    const ranges = { ...TUNING, minutes: [5], days: [7, 7], noise: [0.05, 0.05] };
    const { times, values } = madeUp('white noise', index, ranges);
    if (Number.isInteger(values[0])) continue;
    const plus = (shape) => ({ times, values: values.map((y, at) => y + shape((times[at] - times.at(-1)) / HOUR)) });
    expect(
      forecast(
        plus((t) => 0.3 * Math.min(t, -12)),
        FULL,
      ).kind,
    ).toBe('none');
    const faster = plus((t) => 0.05 * t + 0.3 * Math.max(0, t + 20));
    expectNear(forecast(faster, FULL), (100 - faster.values.at(-1)) / 0.35);
  }
});

test('one sample at the limit gives 0, and no sample gives nothing', () => {
  expect(forecast({ times: [1], values: [100] }, FULL).hours).toBe(0);
  expect(forecast({ times: [], values: [] }, FULL).reason).toBe('too_little_history');
});
