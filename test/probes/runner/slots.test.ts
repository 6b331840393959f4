import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Slots } from '../../../src/probes/runner/slots.ts';

test('places are given in order, within a bound that can change, and a waiter can leave', async () => {
  const slots = new Slots(1);
  const ends = new Map<string, () => void>();
  const leaving = new AbortController();
  const use = (name: string, { signal } = new AbortController()) =>
    slots.use(signal, () => new Promise<void>((end) => ends.set(name, end)));
  void use('a');
  const left = use('b', leaving);
  void use('c');
  void use('d');
  expect([[...ends.keys()], slots.queued]).toEqual([['a'], 3]);

  leaving.abort();
  await expect(left).rejects.toThrow();
  ends.get('a')?.();
  await nextTurn();
  expect([...ends.keys()]).toEqual(['a', 'c']);

  slots.resize(2);
  await nextTurn();
  expect([[...ends.keys()], slots.queued]).toEqual([['a', 'c', 'd'], 0]);
});
