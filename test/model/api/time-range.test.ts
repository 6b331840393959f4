import { expect, test } from 'vitest';
import { readOpenRange, readRange } from '../../../src/model/api/time-range.ts';

const NOW = Date.parse('2026-03-10T12:00:00Z');

test.for([
  [{}, '03-09T12:00', '03-10T12:00'],
  [{ until: '2d' }, '03-07T12:00', '03-08T12:00'],
  [{ since: '2026-03-10T08:00' }, '03-10T08:00', '03-10T12:00'],
  [{ since: '2026-03-10T08:00+02:00', until: '2026-03-10T08:00-01' }, '03-10T06:00', '03-10T09:00'],
  [{ since: '2026-03-10T08:00 02:00' }, '03-10T06:00', '03-10T12:00'],
  [{ since: '2026-03-10 08:00', until: '2026-03-11' }, '03-10T08:00', '03-11T00:00'],
])('%j is from %s to %s', ([period, since, until]) => {
  expect(readRange(period, NOW)).toEqual({ since: Date.parse(`2026-${since}Z`), until: Date.parse(`2026-${until}Z`) });
});

test.for([
  [{ since: 'yesterday' }, 'since: must be a time'],
  [{ until: '2026-02-30' }, 'until: must be a time'],
  [{ since: '1h', until: '2h' }, 'must not be later than until'],
  [{ since: '2027-01-01' }, 'must not be in the future'],
])('%j is refused', ([period, reason]) => {
  expect(readRange(period, NOW)).toEqual({ error: expect.stringContaining(reason) });
});

test('an open range has only the ends that are given', () => {
  expect(readOpenRange({ until: '1s' }, NOW)).toEqual({ until: NOW - 1000 });
});
