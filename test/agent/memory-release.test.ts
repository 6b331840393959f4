import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { MemoryRelease } from '../../src/agent/memory-release.ts';

const MIB = 2 ** 20;

/** The seconds at which it collects and unmaps, while garbage gathers on top of 8 MiB that are in use. */
function play(seconds: number, garbageAt: (second: number) => number, isBusy = false) {
  const [collected, unmapped] = [[], []];
  let [second, garbage] = [0, 0];
  const release = new MemoryRelease({
    heapBytes: () => 8 * MIB + garbage,
    collect() {
      collected.push(second);
      garbage = 0;
    },
    unmapFilePages: () => unmapped.push(second),
  });
  for (second = 10; second <= seconds; second += 10) {
    garbage += garbageAt(second);
    release.review(1000 * second, isBusy);
  }
  return { collected, unmapped };
}

test('a heap that does not grow is collected once, and pages are unmapped each hour', () => {
  expect(play(8000, () => 0)).toEqual({ collected: [10], unmapped: [10, 3610, 7210] });
});

test('garbage is collected after each burst, and when enough has gathered', () => {
  expect(play(700, (second) => (second % 300 === 0 ? 4 * MIB : 0)).collected).toEqual([10, 300, 600]);
  expect(play(80, () => MIB).collected).toEqual([10, 40, 70]);
});

test('a busy agent is never stopped for a collection', () => {
  expect(play(150, () => 4 * MIB, true)).toEqual({ collected: [], unmapped: [10] });
});

test('on this Node, a review really collects', async () => {
  const garbage = new WeakRef({});
  // A weak reference keeps its target until the turn ends.
  await nextTurn();
  new MemoryRelease().review(0, false);
  expect(garbage.deref()).toBeUndefined();
});
