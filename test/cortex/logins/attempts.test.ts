import { expect, test } from 'vitest';
import { Attempts } from '../../../src/cortex/logins/attempts.ts';

const allowed = (count: number, take: (n: number) => number) =>
  Array.from({ length: count }, (_, n) => take(n)).filter((wait) => wait === 0).length;

test('one address that keeps guessing locks nobody else out, and is itself let in again', () => {
  const attempts = new Attempts();
  expect(allowed(3600, (n) => attempts.take({ user: 'admin', address: '192.0.2.1' }, n * 1000))).toBe(69);
  expect(attempts.take({ user: 'admin', address: '192.0.2.2' }, 3_599_000)).toBe(0);
  expect(attempts.take({ user: 'admin', address: '192.0.2.1' }, 3_660_000)).toBe(0);
});

test('many addresses together get few guesses, and cannot keep out a browser that has logged in before', () => {
  const attempts = new Attempts();
  expect(allowed(1000, (n) => attempts.take({ user: 'admin', address: `10.0.${n >> 8}.${n & 255}` }, 0))).toBe(20);
  expect(allowed(1000, (n) => attempts.take({ user: `user${n}`, address: `10.1.${n >> 8}.${n & 255}` }, 0))).toBe(10);
  expect(allowed(20, () => attempts.take({ user: 'admin', address: '10.0.0.1', device: 'laptop' }, 0))).toBe(10);
});

test('an IPv6 network counts as one address, and right passwords cost nothing', () => {
  const attempts = new Attempts();
  expect(allowed(50, (n) => attempts.take({ user: `user${n}`, address: `2001:db8::${n}` }, 0))).toBe(10);
  const attempt = { user: 'ada', address: '2001:db8:0:1::1' };
  for (let n = 0; n < 100; n++) {
    expect(attempts.take(attempt, 0)).toBe(0);
    attempts.giveBack(attempt);
  }
});
