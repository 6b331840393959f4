import { copyFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import type { Outbox } from '../../src/store/results/outbox.ts';
import { scratch } from '../support/scratch.ts';
import { minutes, NOON, reader, result, writer } from './fixture.ts';

async function readAll(outbox: Outbox, results: number, between = () => {}) {
  const { store = '', seq: last = 0 } = outbox.head() ?? {};
  const pages = [];
  for (let seq = 0; seq < last; between()) {
    const page = await outbox.read({ store, seq }, { results, length: 2 ** 20 });
    pages.push(page?.entries.map((entry) => entry.result) ?? []);
    seq = page?.through ?? last;
  }
  return pages;
}

test('results come in the order of recording, whatever their times and wherever compaction has put them', async () => {
  const runs = fc.array(fc.record({ probe: fc.constantFrom('A', 'B', 'C'), minute: fc.nat(500) }), {
    maxLength: 80,
    size: 'max',
  });
  await fc.assert(
    fc.asyncProperty(runs, fc.nat(80), fc.integer({ min: 1, max: 30 }), async (made, packed, size) => {
      const { store, record, settle } = writer();
      const results = made.map(({ probe, minute }) => result(NOON + minute * MINUTE, { probe }));
      record(results.slice(0, packed));
      settle(NOON + 2 * DAY);
      record(results.slice(packed));
      const pages = await readAll(store.outbox(), size, () => settle(NOON + 2 * DAY));
      expect(pages.flat()).toEqual(results);
      expect(pages.every((page) => page.length <= size)).toBe(true);
    }),
    { numRuns: 20 },
  );
});

test('large results come a few at a time, and one past the limit comes alone', async () => {
  const { store, record } = writer();
  record([4e5, 4e5, 4e5, 2e6, 1].map((length, index) => result(NOON + index, { message: 'x'.repeat(length) })));
  expect((await readAll(store.outbox(), 100)).map((page) => page.length)).toEqual([2, 1, 1, 1]);
});

test('a store keeps its id through a restart, and one that replaces it has another', () => {
  const headOf = (dir?: string) => {
    const own = writer(dir);
    own.record(minutes(2));
    const head = own.store.outbox().head();
    own.store.close();
    return { ...own, head };
  };
  const first = headOf();
  expect(headOf(first.dir).head).toEqual({ store: first.head?.store, seq: 4 });
  rmSync(first.path);
  expect(headOf(first.dir).head).toEqual({ store: expect.not.stringMatching(String(first.head?.store)), seq: 2 });
});

test('after a clean stop, store.db alone is the whole store, though a command has it open', () => {
  const { dir, path, store, record } = writer();
  record(minutes(5));
  reader(dir);
  record(minutes(5, NOON + 5 * MINUTE));
  store.close();
  const copy = scratch();
  copyFileSync(path, join(copy, 'store.db'));
  expect([...reader(copy).results('web1', 'CPU')]).toEqual(minutes(10));
});
