import { expect, test } from 'vitest';
import { describeDay, kindOf, periodOfDay } from '../../../src/web/pages/calendar-day.ts';

test.for([
  [{ state: 'done', status: 'ok', count: 2 }, 'done', 'Succeeded 2 times'],
  [{ state: 'done', late: true }, 'late', 'Succeeded on a later day'],
  [{ state: 'done', late: true, status: 'crit' }, 'found', 'Succeeded on a later day, and found Critical'],
  [{ state: 'missed', status: 'unknown' }, 'missed', 'Missed'],
  [{ state: 'none' }, 'none', 'Nothing due or recorded'],
])('%j is drawn as %s', ([day, kind, text]) => {
  expect([kindOf(day), describeDay(day)]).toEqual([kind, text]);
});

test("a day leads to its hours on the host's clock, and to a late success", () => {
  const day = { day: '2026-03-29' };
  expect(periodOfDay(day, 'Europe/Berlin')).toEqual({
    since: '2026-03-28T23:00:00Z',
    until: '2026-03-29T21:59:59.999Z',
  });
  expect(periodOfDay({ ...day, succeeded: '2026-03-31T08:00:00Z' }, 'UTC').until).toBe('2026-03-31T08:00:01Z');
});
