import { describe, expect, test } from 'vitest';
import { HOUR } from '../../../src/base/text/quantity.ts';
import type { Timing } from '../../../src/model/config.ts';
import {
  describeSchedule,
  hasPeriod,
  isTimeZone,
  nextTime,
  previousTime,
  scheduleProblem,
} from '../../../src/model/schedule/schedule.ts';
import { dayBounds, localDay, localTime } from '../../../src/model/schedule/zone.ts';
import { show, timing, utc } from './timing.ts';

const BERLIN = 'Europe/Berlin';

function times(schedule: Partial<Timing>, from: string, count: number) {
  let time = utc(from);
  return Array.from({ length: count }, () => {
    const before = time;
    time = nextTime(timing(schedule), time);
    expect(previousTime(timing(schedule), time)).toBe(time);
    expect(previousTime(timing(schedule), time - 1)).toBeLessThanOrEqual(before);
    return show(time);
  });
}

describe('the times after Monday, 2026-06-01 12:00', () => {
  test.each<[Partial<Timing>, string[]]>([
    [{}, ['06-01 12:01', '06-01 12:02']],
    [{ every: '15s' }, ['06-01 12:00:15', '06-01 12:00:30']],
    [{ every: 'Hourly' }, ['06-01 13:00', '06-01 14:00']],
    [{ every: 'hour', at: ':15' }, ['06-01 12:15', '06-01 13:15']],
    [{ every: '90m' }, ['06-01 13:30', '06-01 15:00']],
    [{ every: 'daily' }, ['06-02 00:00', '06-03 00:00']],
    [{ every: '24h', at: '3:30' }, ['06-02 03:30', '06-03 03:30']],
    [{ every: '1d', timezone: BERLIN }, ['06-01 22:00', '06-02 22:00']],
    [{ every: '6h', timezone: 'Asia/Kathmandu' }, ['06-01 12:15', '06-01 18:15']],
    [{ every: 'hour', timezone: 'Asia/Kathmandu' }, ['06-01 12:15', '06-01 13:15']],
    [{ every: '2w', timezone: BERLIN }, ['06-04 00:00', '06-18 00:00']],
    [{ every: 'week' }, ['06-08 02:00', '06-15 02:00']],
    [{ every: '7d', at: 'Friday' }, ['06-05 02:00', '06-12 02:00']],
    [{ every: 'month' }, ['07-01 06:00', '08-01 06:00']],
    [{ every: 'month', at: '15 03:30' }, ['06-15 03:30', '07-15 03:30']],
    [{ every: 'month', at: '31 23:00' }, ['06-30 23:00', '07-31 23:00']],
    [{ every: 'quarter' }, ['07-01 06:00', '10-01 06:00']],
    [{ at: '03:30:15' }, ['06-02 03:30:15', '06-03 03:30:15']],
    [{ at: 'sun 03:30' }, ['06-07 03:30', '06-14 03:30']],
    [{ cron: '5/25 * * * *' }, ['06-01 12:05', '06-01 12:30', '06-01 12:55', '06-01 13:05']],
    [{ cron: '*/20 * * * * *' }, ['06-01 12:00:20', '06-01 12:00:40']],
    [{ cron: ' 0\t0  * * 7 ' }, ['06-07 00:00', '06-14 00:00']],
    [{ cron: '0 0 * JUL sat-sun' }, ['07-04 00:00', '07-05 00:00', '07-11 00:00']],
    [{ cron: '0 0 * * 5-7' }, ['06-05 00:00', '06-06 00:00', '06-07 00:00', '06-12 00:00']],
    [{ cron: '0 23-1 * * *' }, ['06-01 23:00', '06-02 00:00', '06-02 01:00', '06-02 23:00']],
    [{ cron: '0 0 */2 * mon' }, ['06-15 00:00', '06-29 00:00']],
    [{ cron: '0 0 1-31/2 * mon' }, ['06-03 00:00', '06-05 00:00', '06-07 00:00', '06-08 00:00']],
    [{ cron: '0 0 31 6 mon' }, ['06-08 00:00', '06-15 00:00']],
    [{ cron: '@weekly' }, ['06-07 00:00', '06-14 00:00']],
  ])('%j', (schedule, expected) => {
    expect(times(schedule, '2026-06-01 12:00', expected.length)).toEqual(expected.map((time) => `2026-${time}`));
  });
});

test('a restricted day of the month and a restricted weekday each count', () => {
  const days = times({ cron: '0 6 10 * 1' }, '2026-06-01 00:00', 7).map((time) => time.slice(5, 10));
  expect(days).toEqual(['06-01', '06-08', '06-10', '06-15', '06-22', '06-29', '07-06']);
});

test('rare days are found', () => {
  expect(times({ every: 'year' }, '2026-06-01 00:00', 1)).toEqual(['2027-01-01 06:00']);
  expect(times({ cron: '0 0 29 2 *' }, '2096-03-01 00:00', 1)).toEqual(['2104-02-29 00:00']);
  expect(times({ cron: '0 * 29 2 *', timezone: BERLIN }, '2026-06-01 00:00', 1)).toEqual(['2028-02-28 23:00']);
});

describe('when the clocks change', () => {
  test.each([{ cron: '30 2 * * *' }, { at: '02:30' }])('%j comes once a day', (schedule) => {
    const berlin = { ...schedule, timezone: BERLIN };
    expect(times(berlin, '2026-03-28 12:00', 2)).toEqual(['2026-03-29 01:00', '2026-03-30 00:30']);
    expect(times(berlin, '2026-10-24 12:00', 2)).toEqual(['2026-10-25 00:30', '2026-10-26 01:30']);
    expect(times(berlin, '2026-10-25 01:10', 1)).toEqual(['2026-10-26 01:30']);
  });

  test.each([{ cron: '*/30 * * * *' }, { cron: '0,30 0-23 * * *' }, { every: '30m' }])(
    '%j keeps its pace',
    (schedule) => {
      const runsOn = (day: string) =>
        times({ ...schedule, timezone: BERLIN }, show(utc(`${day} 00:00`) - 5 * HOUR), 70).filter(
          (time) => localDay(utc(time), BERLIN) === day,
        ).length;
      expect([runsOn('2026-03-29'), runsOn('2026-10-25')]).toEqual([46, 50]);
    },
  );

  test('a run every two hours is neither lost nor doubled', () => {
    const schedule = { every: '2h', timezone: BERLIN };
    expect(times(schedule, '2026-03-28 23:00', 2)).toEqual(['2026-03-29 01:00', '2026-03-29 02:00']);
    expect(times(schedule, '2026-10-24 22:00', 2)).toEqual(['2026-10-25 00:00', '2026-10-25 03:00']);
  });

  test('Santiago has no midnight, and its day starts at 01:00', () => {
    const timezone = 'America/Santiago';
    expect(times({ every: 'day', timezone }, '2026-09-05 12:00', 2)).toEqual(['2026-09-06 04:00', '2026-09-07 03:00']);
    expect(dayBounds('2026-09-06', timezone).map((time) => localTime(time, timezone))).toEqual([
      '2026-09-06 01:00:00',
      '2026-09-07 00:00:00',
    ]);
  });

  test('Lord Howe skips half an hour', () => {
    const schedule = { at: '02:15', timezone: 'Australia/Lord_Howe' };
    expect(times(schedule, '2026-10-03 00:00', 2)).toEqual(['2026-10-03 15:30', '2026-10-04 15:15']);
  });

  test("the run for Apia's skipped day comes right after it", () => {
    const timezone = 'Pacific/Apia';
    expect(times({ at: '30 12:00', timezone }, '2011-12-01 00:00', 1)).toEqual(['2011-12-30 10:00']);
    expect(dayBounds('2011-12-30', timezone).map(show)).toEqual(['2011-12-30 10:00', '2011-12-30 10:00']);
  });
});

test.each([
  [{ every: '30' }, 'every', 'needs a unit'],
  [{ every: 'fortnight' }, 'every', 'use minute, hour'],
  [{ every: '__proto__' }, 'every', 'is not a schedule'],
  [{ every: '' }, 'every', 'is not a schedule'],
  [{ every: '500ms' }, 'every', 'from 1s'],
  [{ every: '99999999y' }, 'every', 'to 10y'],
  [{ at: '24:00' }, 'at', 'is not a time'],
  [{ at: '15' }, 'at', 'is not a time'],
  [{ at: '' }, 'at', 'is not a time'],
  [{ at: 'mon :15' }, 'at', 'is not a time'],
  [{ at: '32 03:30' }, 'at', 'is not a time'],
  [{ every: 'day', at: 'mon 03:30' }, 'at', 'write it as "03:30"'],
  [{ every: 'hour', at: '03:30' }, 'at', 'write it as ":15"'],
  [{ every: '5m', at: '03:30' }, 'at', 'cannot go with "5m"'],
  [{ every: 'day', cron: '@daily' }, 'cron', 'keep one'],
  [{ cron: '* * * *' }, 'cron', 'five fields'],
  [{ cron: '@reboot' }, 'cron', '@hourly'],
  [{ cron: '0 0 30 2 *' }, 'cron', 'never comes'],
  [{ cron: '0 0 31 4,6 */2' }, 'cron', 'never comes'],
  [{ cron: '60 * * * *' }, 'cron', 'not a cron minute'],
  [{ cron: '*/0 * * * *' }, 'cron', 'not a cron minute'],
  [{ cron: '1,,2 * * * *' }, 'cron', 'not a cron minute'],
  [{ cron: '0-99999999999 * * * *' }, 'cron', '0 to 59'],
  [{ cron: '0 0 0 * *' }, 'cron', '1 to 31'],
  [{ cron: '0 0 L * *' }, 'cron', '1 to 31'],
  [{ cron: '0 0 * * 1#2' }, 'cron', 'day of the week'],
  [{ cron: '0 0 * * jan' }, 'cron', 'day of the week'],
  [{ cron: `${'1,'.repeat(1e5)}1 * * * *` }, 'cron', 'at most 1000'],
])('bad schedule %# is refused with advice', (schedule, key, advice) => {
  expect(scheduleProblem(schedule)).toEqual({ key, message: expect.stringContaining(advice) });
});

test('only what comes at most once a day has a period', () => {
  const periodic = [{ every: '24h' }, { every: '36h' }, { at: '03:30' }, { cron: '0 6 * * 1-5' }, { cron: '@monthly' }];
  const frequent = [{}, { every: '23h' }, { at: ':15' }, { cron: '0 6,18 1 * *' }, { cron: '* 0 0 * * *' }];
  expect([...periodic, ...frequent].filter(hasPeriod)).toEqual(periodic);
});

test('a zone is an IANA name', () => {
  const names = ['UTC', BERLIN, 'europe/berlin', 'Europe/Berlim', '+01:00', ''];
  expect(names.filter(isTimeZone)).toEqual(names.slice(0, 3));
});

test.each<[Partial<Timing>, string]>([
  [{}, 'every minute'],
  [{ every: 'weekly' }, 'every week on mon at 02:00'],
  [{ at: '15 3:30', jitterMs: HOUR / 2 }, 'every month on day 15 at 03:30, jitter 30m'],
  [{ at: ':05', oncePer: 'day' }, 'every hour at :05, once per day'],
  [{ cron: '0  6 * * *' }, 'cron 0 6 * * *'],
])('%j is described', (schedule, description) => {
  expect(describeSchedule(timing(schedule))).toBe(description);
});
