import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/base/text/quantity.ts';
import type { Timing } from '../../../src/model/config.ts';
import { type History, isDone, isStale, needsCatchUp, nextRun } from '../../../src/model/schedule/due.ts';
import { jitterOf } from '../../../src/model/schedule/jitter.ts';
import { show, timing, utc } from './timing.ts';

const june = (time: string) => utc(`2026-06-${time}`);
const NOW = june('10 12:00');
const NIGHTLY = { at: '03:30' };
const ONCE = { every: 'hour', oncePer: 'day' } as const;
const failed = (time: string, failures: number) => ({ lastFailure: june(time), failures });

test.each<[string, Partial<Timing>, Partial<History>, string, string]>([
  ['a success in this period', NIGHTLY, { lastSuccess: june('10 03:30') }, 'done', '11 03:30'],
  ['a success just before it', NIGHTLY, { lastSuccess: june('10 03:29:59') }, 'owed', '10 12:00'],
  ['a miss without catch_up', { ...NIGHTLY, catchUp: false }, { lastSuccess: june('09 03:30') }, 'waits', '11 03:30'],
  ['a new daily probe', { every: 'day' }, {}, 'owed', '10 12:00'],
  ['a new probe with at', NIGHTLY, { firstSeen: NOW }, 'waits', '11 03:30'],
  ['a new probe with cron', { cron: '@daily' }, {}, 'waits', '11 00:00'],
  ['a first time missed while the host was down', NIGHTLY, { firstSeen: june('09 20:00') }, 'owed', '10 12:00'],
  ['a checkpoint dated tomorrow', NIGHTLY, { lastSuccess: june('11 01:00') }, 'owed', '10 12:00'],
  ['a checkpoint from later today', NIGHTLY, { lastSuccess: june('10 12:01') }, 'done', '11 03:30'],
  ['a failure dated next week', NIGHTLY, failed('17 03:30', 1), 'owed', '10 12:00'],
  ['one failure', NIGHTLY, failed('10 11:30', 1), 'owed', '10 12:30'],
  ['three failures', NIGHTLY, failed('10 11:30', 3), 'owed', '10 15:30'],
  ['a failure without catch_up', { ...NIGHTLY, catchUp: false }, failed('10 11:30', 1), 'owed', '10 12:30'],
  ['an overdue retry', NIGHTLY, failed('10 03:30', 1), 'owed', '10 12:00'],
  ['a retry beyond the period', NIGHTLY, failed('10 11:30', 6), 'owed', '11 03:30'],
  ['endless failures', { every: 'month' }, failed('10 11:30', 5000), 'owed', '11 11:30'],
  [
    'a forced failure after a success',
    NIGHTLY,
    { lastSuccess: june('10 03:30'), ...failed('10 11:30', 1) },
    'done',
    '11 03:30',
  ],
  ['once_per after a success', ONCE, { lastSuccess: june('10 01:00') }, 'done', '11 00:00'],
  [
    'once_per on a new local day',
    { ...ONCE, timezone: 'Pacific/Auckland' },
    { lastSuccess: NOW - 1 },
    'owed',
    '10 13:00',
  ],
  ['a frequent probe', {}, { lastSuccess: NOW }, 'waits', '10 12:01'],
])('%s', (_, schedule, known, state, next) => {
  const [plan, history] = [
    { host: 'web1', timing: timing(schedule) },
    { failures: 0, ...known },
  ];
  expect(isDone(plan.timing, history, NOW)).toBe(state === 'done');
  expect(needsCatchUp(plan.timing, history, NOW)).toBe(state === 'owed');
  expect(show(nextRun(plan, history, NOW))).toBe(`2026-06-${next}`);
});

test('jitter spreads similar host names over its whole range', () => {
  const delays = Array.from({ length: 200 }, (_, n) => jitterOf({ host: `web${n}`, timing: timing({ jitterMs: 10 }) }));
  expect([...new Set(delays)].sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
});

test('jitter delays the scheduled run and a catch-up, but not twice', () => {
  const plan = { host: 'web1', timing: timing({ ...NIGHTLY, jitterMs: HOUR }) };
  const jitter = jitterOf(plan);
  const history = { lastSuccess: june('09 04:30'), failures: 0 };
  expect(nextRun(plan, history, NOW)).toBe(NOW + jitter);
  expect(nextRun(plan, history, june('10 03:30') + jitter - 1)).toBe(june('10 03:30') + jitter);
  expect(nextRun(plan, history, june('11 03:30') - 1)).toBe(june('11 03:30') + jitter);
});

test.each<[Partial<Timing>, number]>([
  [{}, 2 * MINUTE],
  [{ jitterMs: MINUTE }, 3 * MINUTE],
  [{ every: 'hour' }, HOUR + 5 * MINUTE],
  [{ at: '12:00' }, DAY + 5 * MINUTE],
  [ONCE, 12 * HOUR + 5 * MINUTE],
])('a success of %j is stale after %i ms and the timeout', (schedule, age) => {
  const staleAt = (now: number) => isStale(timing(schedule), NOW, 30 * SECOND, { lastSuccess: NOW, failures: 0 }, now);
  expect([staleAt(NOW + age + 30 * SECOND), staleAt(NOW + age + 31 * SECOND)]).toEqual([false, true]);
});
