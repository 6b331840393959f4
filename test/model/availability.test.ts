import { expect, test } from 'vitest';
import { HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import {
  availability,
  availablePercent,
  daysOf,
  type Interval,
  monthBounds,
  reportRange,
} from '../../src/model/availability.ts';

const NOTHING = { up: [], down: [], stopped: [], maintenance: [] };

test('ten minutes down in a 30-day month is 99.977%, and a millisecond is not 100%', () => {
  const month = monthBounds('2026-11', 'UTC');
  const percent = (ms: number) =>
    availablePercent(availability({ ...NOTHING, up: [month], down: [[month[0], month[0] + ms]] }, month));
  expect([percent(10 * MINUTE), percent(1), percent(0)]).toEqual([99.977, 99.999, 100]);
  expect(availablePercent(availability(NOTHING, month))).toBeUndefined();
});

test.each([
  ['Europe/Berlin', '2026-03', '2026-02-28T23:00Z', 31, { '2026-03-29': 23 }],
  ['America/New_York', '2026-11', '2026-11-01T04:00Z', 30, { '2026-11-01': 25 }],
  ['Australia/Lord_Howe', '2026-04', '2026-03-31T13:00Z', 30, { '2026-04-05': 24.5 }],
  ['America/Santiago', '2026-09', '2026-09-01T04:00Z', 30, { '2026-09-06': 23 }],
])('the days of a month follow the clock changes of %s', (zone, month, start, count, odd) => {
  const bounds = monthBounds(month, zone);
  const days = daysOf(bounds, zone).map(([day, [from, to]]) => [day, (to - from) / HOUR]);
  expect([bounds[0], days.length]).toEqual([Date.parse(start), count]);
  expect(Object.fromEntries(days.filter(([, hours]) => hours !== 24))).toEqual(odd);
});

test('the totals equal those of a model that judges each millisecond', () => {
  let seed = 1;
  const below = (limit: number) => {
    seed = (seed * 48271) % 2147483647;
    return seed % limit;
  };
  const interval = (): Interval => [below(100), below(100)].sort((a, b) => a - b) as [number, number];
  const some = () => Array.from({ length: below(4) }, interval);
  for (let round = 0; round < 2000; round++) {
    const measured = { maintenance: some(), stopped: some(), down: some(), up: some() };
    const range = interval();
    const expected = { up: 0, down: 0, unknown: 0, maintenance: 0 };
    for (let time = range[0]; time < range[1]; time++) {
      const [state = 'stopped'] =
        Object.entries(measured).find(([, spans]) => spans.some(([a, b]) => a <= time && time < b)) ?? [];
      expected[(state === 'stopped' ? 'unknown' : state) as keyof typeof expected]++;
    }
    expect(availability(measured, range)).toEqual(expected);
  }
});

test('a report covers only time that has passed', () => {
  const now = Date.parse('2026-11-10T12:00Z');
  expect(reportRange({}, 'UTC', now)).toEqual({ month: '2026-11', range: [Date.parse('2026-11-01T00:00Z'), now] });
  expect(reportRange({ month: '2026-12' }, 'UTC', now)).toMatch('has not begun');
  expect(reportRange({ month: '2026-13' }, 'UTC', now)).toMatch('YYYY-MM');
  expect(reportRange({ month: '2026-10', since: 1 }, 'UTC', now)).toMatch('not both');
});
