import { expect, test } from 'vitest';
import { DAY, HOUR } from '../../../src/base/text/quantity.ts';
import { readOpenRange, readRange } from '../../../src/model/api/time-range.ts';
import { closedPeriod, defaultRange, moved, periodOf } from '../../../src/web/charts/zoom.ts';

const NOW = Date.parse('2026-03-10T12:00:00Z');
const hours = (since: number, until: number) => ({ since: NOW + since * HOUR, until: NOW + until * HOUR });

test.for([
  [-3, -1],
  [-1, 0],
  [-1, 2],
  [1, 2],
])('a drag from %d to %d hours from now shows just that', ([since, until]) => {
  expect(readRange(periodOf(hours(since, until), NOW), NOW)).toEqual(hours(since, until));
});

test('only a range that ends now follows the present', () => {
  expect([periodOf(hours(-1, 0), NOW).until, periodOf(hours(-1, 1), NOW).until]).toEqual([
    undefined,
    '2026-03-10T13:00:00Z',
  ]);
});

test('the buttons keep the present in view, and stop there', () => {
  expect(moved(hours(-4, 0), [0.25, -0.25], NOW)).toEqual({ since: '7200s' });
  expect(moved(hours(-4, 0), [-0.5, 0.5], NOW)).toEqual({ since: '28800s' });
  expect(moved(hours(-5, -1), [0.5, 0.5], NOW)).toEqual({ since: '14400s' });
});

test.for([{ until: '2d' }, { until: '2026-03-01T10:00+02:00' }, { since: '1h', until: '1m' }])(
  'a list of runs has the range of the chart for %j',
  (period) => {
    expect(readOpenRange(closedPeriod(period), NOW)).toEqual(readRange(period, NOW));
  },
);

test('the default range is a day, less for a new probe, and a month for a daily one', () => {
  const seen = (age: number, daily = false) =>
    defaultRange([{ first_seen: new Date(NOW - age).toISOString(), daily }], NOW);
  expect([seen(9 * DAY), seen(2 * HOUR), seen(HOUR, true)]).toEqual(['24h', '6h', '30d']);
});
