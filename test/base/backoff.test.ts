import { expect, test } from 'vitest';
import { backoffMs, DEFAULT_BACKOFF } from '../../src/base/backoff.ts';
import { DAY, HOUR } from '../../src/base/text/quantity.ts';

test('waits double from 1 s to 30 s, however many failures there were', () => {
  const waits = [1, 2, 3, 4, 5, 6, 1e6].map((failures) => backoffMs(failures));
  expect(waits).toEqual([1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]);
});

test('Retry-After makes a wait longer, up to an hour, and never shorter', () => {
  expect([0, 90_000, DAY].map((asked) => backoffMs(3, DEFAULT_BACKOFF, asked))).toEqual([4000, 90_000, HOUR]);
});

test('jitter spreads the waits within its share, and never below the first wait', () => {
  const backoff = { ...DEFAULT_BACKOFF, jitter: 0.25 };
  const waits = Array.from({ length: 100 }, () => backoffMs(3, backoff));
  expect(new Set(waits).size).toBeGreaterThan(1);
  expect(waits.filter((ms) => ms < 3000 || ms > 4000)).toEqual([]);
  expect(backoffMs(1, backoff)).toBe(1000);
});
