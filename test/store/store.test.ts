import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import { defineState } from '../../src/store/state.ts';
import { scratch } from '../support/scratch.ts';
import { dayOf, minutes, NOON, reader, result, writer } from './fixture.ts';

const values = defineState<unknown>('');

test('a command reads what the daemon has committed, while it runs and after', () => {
  const { dir, store, record, events } = writer();
  record(minutes(3));
  expect([...reader(dir).results('web1', 'CPU')]).toEqual(minutes(3));
  store.close();
  const after = reader(dir);
  expect([...after.results('web1', 'CPU', { since: NOON + MINUTE, until: NOON + MINUTE })]).toEqual([minutes(3)[1]]);
  expect([after.hosts(), after.probes('web1'), after.probes('other'), events]).toEqual([['web1'], ['CPU'], [], []]);
});

test('a missing store reads as empty and is not created', () => {
  const dir = join(scratch(), 'none');
  const store = reader(dir);
  expect([store.latest('web1'), store.series('web1', 'CPU'), store.hosts(), store.bytes()]).toEqual([[], [], [], 0]);
  expect(existsSync(dir)).toBe(false);
});

test('the folder and its files are private', () => {
  const { dir, record } = writer();
  record(minutes(1));
  for (const name of ['.', ...readdirSync(dir)]) expect(statSync(join(dir, name)).mode & 0o077, name).toBe(0);
});

test('only a success is checkpointed', () => {
  const { dir, record } = writer();
  record(minutes(2));
  record((['failure', 'skipped', 'interrupted'] as const).map((outcome) => result(NOON + 5 * MINUTE, { outcome })));
  record([result(NOON, { probe: 'BAD', outcome: 'failure' })], true);
  const store = reader(dir);
  expect(store.checkpoints('web1', dayOf(NOON))).toEqual([
    { probe: 'CPU', count: 2, first: NOON, last: NOON + MINUTE },
  ]);
  expect(store.lastSuccess('web1', 'CPU')).toEqual({ time: NOON + MINUTE, day: dayOf(NOON) });
  expect(store.lastSuccess('web1', 'BAD')).toBeUndefined();
});

test('a success dated in the future does not shadow a later one', () => {
  const { dir, store, record } = writer();
  record([result(NOON + 900 * DAY)], true);
  store.close();
  writer(dir).record([result(NOON)]);
  expect(reader(dir).lastSuccess('web1', 'CPU')?.time).toBe(NOON);
  expect(reader(dir).latest('web1')).toEqual([result(NOON)]);
});

test('an overlap or an interruption does not hide the last real result, but a probe that does not apply does', () => {
  const { store, record, settle } = writer();
  record([
    result(NOON),
    result(NOON + 1, { outcome: 'skipped', attempts: 0 }),
    result(NOON + 2, { outcome: 'interrupted' }),
  ]);
  settle(NOON + 2 * DAY);
  expect(store.latest('web1')).toEqual([result(NOON)]);
  record([result(NOON + 3, { outcome: 'skipped' })]);
  expect(store.latest('web1')).toEqual([result(NOON + 3, { outcome: 'skipped' })]);
  expect([...store.results('web1', 'CPU')]).toHaveLength(4);
});

test('the daemon reads its staged writes, and others see them only after the commit', () => {
  const { dir, store, record } = writer();
  record(minutes(1));
  store.add({ result: result(NOON + MINUTE), day: dayOf(NOON), durable: false });
  values(store.state).set('status/CPU', { status: 'warn' });
  expect(store.unstored).toBe(1);
  expect(store.latest('web1')).toEqual([result(NOON + MINUTE)]);
  expect(store.series('web1', 'CPU')[0].times).toEqual([NOON, NOON + MINUTE]);
  expect(store.checkpoints('web1', dayOf(NOON))[0].count).toBe(2);
  expect(values(reader(dir).state).get('status/CPU')).toBeUndefined();
  store.commit();
  expect(store.unstored).toBe(0);
  expect(values(reader(dir).state).get('status/CPU')).toEqual({ status: 'warn' });
});

test('state under any key survives a restart, and lists by prefix', () => {
  const { dir, store } = writer();
  for (const key of ['a/2', 'a/\0x', 'a/\0y', 'a/gone', '__proto__']) values(store.state).set(key, [key]);
  store.commit();
  values(store.state).delete('a/gone');
  store.close();
  const { state } = writer(dir).store;
  expect(values(state).list('a/')).toEqual(['a/\0x', 'a/\0y', 'a/2'].map((key) => [key, [key]]));
  expect(values(state).get('__proto__')).toEqual(['__proto__']);
});

test('a state table adds its prefix to stored keys, and sees no other table', () => {
  const { state } = writer().store;
  const counts = defineState<number>('count/')(state);
  counts.set('web1/CPU', 1);
  counts.set('db1/CPU', 2);
  defineState<string>('counter/')(state).set('web1/CPU', 'other');
  expect(counts.list().map(([key]) => key)).toEqual(['db1/CPU', 'web1/CPU']);
  expect(counts.list('web1/')).toEqual([['web1/CPU', 1]]);
  expect(values(state).get('count/db1/CPU')).toBe(2);
});

test('one series is picked by its name and labels, across blocks and rows', () => {
  const { store, record, settle } = writer();
  const disks = minutes(500).map((one, index) => ({
    ...one,
    samples: ['/', '/var'].map((mount) => ({
      name: 'used',
      value: index + mount.length,
      unit: 'B',
      labels: { mount },
    })),
  }));
  record(disks.slice(0, 450));
  settle(NOON + DAY);
  record(disks.slice(450));
  const only = { name: 'used', labels: { mount: '/var' } };
  expect(store.series('web1', 'CPU', { only, since: NOON + 448 * MINUTE, until: NOON + 450 * MINUTE })).toEqual([
    { ...only, unit: 'B', times: [448, 449, 450].map((n) => NOON + n * MINUTE), values: [452, 453, 454] },
  ]);
});
