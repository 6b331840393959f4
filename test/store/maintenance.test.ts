import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { dayOf, KEEP, minutes, NOON, reader, result, writer } from './fixture.ts';

const hourly = (days: number) =>
  Array.from({ length: days * 24 }, (_, index) => result(NOON - days * DAY + (index + 1) * HOUR));

test('old results and checkpoint days go, and newer ones stay', () => {
  const { store, record, settle } = writer();
  record(hourly(40));
  settle(NOON);
  expect([...store.results('web1', 'CPU')]).toEqual(hourly(40).slice(-(30 * 24 + 1)));
  expect(store.checkpoints('web1', dayOf(NOON - 35 * DAY))).toEqual([]);
  expect(store.checkpoints('web1', dayOf(NOON - 29 * DAY))[0].count).toBe(24);
});

test("a probe's last success outlives all retention, with its result and its checkpoint", () => {
  const { dir, store, record, settle } = writer();
  const success = result(NOON - 60 * DAY);
  const failures = minutes(200, NOON - 50 * DAY, { outcome: 'failure' });
  record([result(NOON - 61 * DAY), success, ...failures]);
  settle(NOON, { ageMs: HOUR, bytes: 1 });
  expect([...store.results('web1', 'CPU')]).toEqual([success, failures.at(-1)]);
  expect(reader(dir).checkpoints('web1', dayOf(NOON - 60 * DAY))).toHaveLength(1);
  record([result(NOON)]);
  settle(NOON + 2 * HOUR, { ageMs: HOUR, bytes: 1 });
  expect([...store.results('web1', 'CPU')]).toEqual([result(NOON)]);
});

test('the size limit drops the oldest results and gives the space back', () => {
  const { store, record, settle } = writer();
  const noisy = minutes(5000).map((one) => ({ ...one, message: randomBytes(400).toString('base64') }));
  record(noisy);
  expect(store.bytes()).toBeGreaterThan(3_000_000);
  settle(NOON, { ...KEEP, bytes: 1_200_000 });
  const kept = [...store.results('web1', 'CPU')];
  expect(store.bytes()).toBeLessThanOrEqual(1_200_000);
  expect(kept.length).toBeGreaterThan(1000);
  expect(kept).toEqual(noisy.slice(-kept.length));
});

test('a clock that is years ahead expires nothing, until it has stayed there for a day', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { store, record, settle } = writer();
  const count = () => [...store.results('web1', 'CPU')].length;
  record(hourly(10));
  for (const now of [NOON + 3000 * DAY, 0, NOON]) {
    settle(now);
    vi.advanceTimersByTime(20 * MINUTE);
  }
  vi.advanceTimersByTime(2 * DAY);
  settle(NOON + 3000 * DAY);
  expect(count()).toBe(240);
  vi.advanceTimersByTime(DAY);
  settle(NOON + 3001 * DAY);
  expect(count()).toBe(1);
});

test('a clock that is days ahead expires nothing, and the day that it has to hold may span restarts', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const first = writer();
  first.record(hourly(28));
  first.store.close();
  const counts = [5, 6, 7].map((days) => {
    const { store, settle } = writer(first.dir);
    settle(NOON + days * DAY);
    vi.advanceTimersByTime(10 * HOUR);
    settle(NOON + days * DAY + 10 * HOUR);
    const { length } = [...store.results('web1', 'CPU')];
    store.close();
    return length;
  });
  expect(counts.slice(0, 2)).toEqual([28 * 24, 28 * 24]);
  expect(counts[2]).toBeLessThan(23 * 24);
});

test('sequence numbers go on rising after their rows have been packed or dropped', () => {
  const { path, record, settle } = writer();
  record([result(NOON - DAY), ...minutes(9, NOON - DAY, { outcome: 'interrupted' })]);
  settle(NOON + 40 * DAY);
  record([result(NOON)], true);
  const db = new Database(path, { readOnly: true, timeout: 0 });
  expect(db.all<{ seq: number }>('SELECT seq FROM recent').map(({ seq }) => seq)).toEqual([1, 11]);
  db.close();
});
