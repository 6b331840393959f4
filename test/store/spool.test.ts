import { cpSync, existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import { FollowingReader } from '../../src/store/following-reader.ts';
import { Importer } from '../../src/store/results/write-imported.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { defineState } from '../../src/store/state.ts';
import { Store, type StoreReader } from '../../src/store/store.ts';
import { scratch } from '../support/scratch.ts';
import { dayOf, KEEP, minutes, NOON, reader, result, writer } from './fixture.ts';

const counter = defineState<number>('counter');
const cpu = (store: StoreReader) => [...store.results('web1', 'CPU')];

/** A daemon's store whose first result is in the database, and the others in the spool. */
function spooling(count: number) {
  const made = writer();
  for (const one of minutes(count)) made.record([one]);
  return { ...made, spool: join(made.dir, 'store.spool') };
}

/** What a kill would leave. Copying a file drops this process's locks on it, which no other process needs here. */
function copyOf(dir: string, names = ['store.db', 'store.db-wal', 'store.spool', 'last-success.json']) {
  const copy = scratch();
  for (const name of names) if (existsSync(join(dir, name))) cpSync(join(dir, name), join(copy, name));
  return copy;
}

function sql(path: string, query: string) {
  const db = new Database(path, { timeout: 5000 });
  onTestFinished(() => db.close());
  return db.number(query);
}

test('routine results leave the database alone, and every query has them', () => {
  const { dir, path, store, record } = spooling(1);
  const before = readFileSync(`${path}-wal`);
  const other = result(NOON, { host: 'db1', probe: 'LOAD', outcome: 'failure', message: 'zwei\nZeilen: 20 €' });
  for (const one of [...minutes(50).slice(1), other]) record([one]);
  expect(readFileSync(`${path}-wal`).equals(before)).toBe(true);
  for (const one of [store, reader(dir)]) {
    expect([cpu(one), one.latest('web1'), one.latest('db1')]).toEqual([minutes(50), [minutes(50)[49]], [other]]);
    expect([one.hosts(), one.probes('db1'), one.unstored]).toEqual([['db1', 'web1'], ['LOAD'], 0]);
    expect(one.series('web1', 'CPU', { since: NOON + 48 * MINUTE })[0].times).toHaveLength(2);
    const last = NOON + 49 * MINUTE;
    expect(one.checkpoints('web1', dayOf(NOON))).toEqual([{ probe: 'CPU', count: 50, first: NOON, last }]);
    expect([one.lastSuccess('web1', 'CPU')?.time, one.lastSuccess('db1', 'LOAD')]).toEqual([last, undefined]);
  }
});

test('after two hours they become a block, without having been rows, and the file is written from its start', () => {
  const younger = spooling(120);
  younger.settle(NOON + HOUR);
  expect(sql(younger.path, 'SELECT count(*) FROM blocks')).toBe(0);
  const { dir, path, spool, record, settle } = spooling(120);
  settle(NOON + 3 * HOUR);
  expect([sql(path, 'SELECT sum(count) FROM blocks'), sql(path, 'SELECT count(*) FROM recent')]).toEqual([119, 1]);
  const { size } = statSync(spool);
  for (const one of minutes(130).slice(120)) record([one]);
  expect([statSync(spool).size, cpu(reader(dir))]).toEqual([size, minutes(130)]);
});

test('the spool stays within 2 MiB without maintenance', () => {
  const { dir, spool, record } = spooling(1);
  const large = Array.from({ length: 100 }, (_, n) => result(NOON + (n + 1) * SECOND, { message: '€'.repeat(20_000) }));
  for (const one of large) record([one]);
  expect(statSync(spool).size).toBeLessThanOrEqual(2 << 20);
  expect(cpu(reader(dir))).toEqual([result(NOON), ...large]);
});

test('a clean stop leaves no spool', () => {
  const { dir, store, spool } = spooling(10);
  store.close();
  expect([existsSync(spool), cpu(reader(copyOf(dir, ['store.db'])))]).toEqual([false, minutes(10)]);
});

test('a record that is cut short or changed ends the spool, and the next daemon goes on from there', () => {
  const { dir, spool } = spooling(10);
  const bytes = readFileSync(spool);
  for (const spoilt of [bytes.subarray(0, -1), Buffer.concat([bytes.subarray(0, -9), Buffer.alloc(9)])]) {
    const copy = copyOf(dir);
    writeFileSync(join(copy, 'store.spool'), spoilt);
    expect(cpu(reader(copy))).toEqual(minutes(9));
    const next = writer(copy);
    for (const one of minutes(12).slice(9)) next.record([one]);
    expect([cpu(reader(copy)), reader(copy).checkpoints('web1', dayOf(NOON))[0].count]).toEqual([minutes(12), 12]);
  }
});

test('a power cut that takes back a transaction also takes back the results after it, and none before', () => {
  const { dir, store, spool, record } = spooling(10);
  const cut = copyOf(dir);
  counter(store.state).set('', 1);
  for (const one of minutes(20).slice(10)) record([one]);
  cpSync(spool, join(cut, 'store.spool'));
  expect([cpu(reader(cut)), counter(reader(cut).state).get('')]).toEqual([minutes(10), undefined]);
});

test('a spool that is deleted under the daemon costs nothing, and one that is emptied is reported', () => {
  const { dir, spool, record, kinds } = spooling(10);
  rmSync(spool);
  for (const one of minutes(13).slice(10)) record([one]);
  expect([kinds(), cpu(reader(dir))]).toEqual([[], minutes(13)]);
  truncateSync(spool);
  record([result(NOON + HOUR)], true);
  expect([kinds(), cpu(reader(dir))]).toEqual([['damaged'], [...minutes(11), result(NOON + HOUR)]]);
});

test('after a failure the spool goes into the database in parts, and whole', () => {
  const { dir, path, store, record } = spooling(1);
  const wordy = minutes(200, NOON + MINUTE, { message: 'word '.repeat(1000) });
  for (const one of wordy) record([one]);
  const other = new Database(path, { timeout: 0 });
  other.transaction(() => record([result(NOON + 5 * HOUR)], true));
  other.close();
  expect(store.unstored).toBe(1);
  store.commit();
  // In one part they would have been enough for a block.
  expect([sql(path, 'SELECT count(*) FROM recent'), store.unstored]).toEqual([202, 0]);
  expect(cpu(reader(dir))).toEqual([result(NOON), ...wordy, result(NOON + 5 * HOUR)]);
});

test('an output gets what was spooled before it, and each later result at once', async () => {
  const { store, spool, record } = spooling(10);
  const outbox = store.outbox();
  const head = outbox.head();
  record([minutes(11)[10]]);
  const page = await outbox.read({ store: head?.store ?? '', seq: 0 }, { results: 100, length: 1e6 });
  expect([head?.seq, page?.entries.map((entry) => entry.result), existsSync(spool)]).toEqual([10, minutes(11), false]);
});

test('an import knows the spooled results, and they keep their place beside the imported ones', () => {
  const { dir, store } = spooling(3);
  const importer = new Importer(dir);
  onTestFinished(() => importer.close());
  const outcomes: string[] = [];
  importer.add(
    [result(NOON - MINUTE), minutes(3)[2]].map((one) => ({
      ...one,
      time: Date.parse(one.time),
      sample: one.samples?.[0],
    })),
    (_, { kind }) => outcomes.push(kind),
  );
  store.close();
  expect([outcomes, cpu(reader(dir)).slice(1)]).toEqual([['added', 'known'], minutes(3)]);
});

test('a reader that stays open sees each spooled result', () => {
  const { dir, record } = spooling(2);
  const following = new FollowingReader(dir);
  onTestFinished(() => following.close());
  expect([following.refresh(), following.refresh()]).toEqual([true, false]);
  record([result(NOON + HOUR)]);
  expect([following.refresh(), following.lastSuccess('web1', 'CPU')?.time]).toEqual([true, NOON + HOUR]);
});

test('a spool of a newer format is refused', () => {
  const { dir } = spooling(2);
  const copy = copyOf(dir);
  sql(join(copy, 'store.db'), 'UPDATE spool SET version = 2');
  expect(() => Store.open(copy, () => {})).toThrow(/store\.spool was written by a newer probe-agent/);
  expect(() => Store.read(copy)).toThrow(/newer probe-agent/);
});

test('any mix of commits, maintenance, stops and kills keeps each result and counts each success once', () => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.record({ runs: fc.constantFrom(1, 3, 130), gap: fc.constantFrom(SECOND, MINUTE) }) },
    { weight: 5, arbitrary: fc.constantFrom('durable', 'state', 'maintain', 'stop', 'kill', 'next day') },
  );
  const check = fc.property(fc.array(step, { minLength: 6, maxLength: 12 }), (steps) => {
    const all: Result[] = [];
    let [daemon, time] = [writer(), NOON - DAY];
    const run = (gap: number, durable = false) => {
      time += gap;
      const outcome = (['success', 'failure', 'success', 'interrupted', 'success'] as const)[all.length % 5];
      all.push(result(time, { outcome }));
      daemon.record(all.slice(-1), durable);
    };
    for (const one of steps) {
      if (typeof one === 'object') for (let count = 0; count < one.runs; count++) run(one.gap);
      if (one === 'state') counter(daemon.store.state).set('', time);
      if (one === 'durable' || one === 'next day') run(one === 'durable' ? SECOND : DAY, one === 'durable');
      if (one === 'maintain') daemon.settle(time + 3 * HOUR, KEEP);
      if (one === 'stop') daemon.store.close();
      if (one === 'stop' || one === 'kill') daemon = writer(copyOf(daemon.dir));
      const successes = all.filter(({ outcome }) => outcome === 'success');
      const today = successes.filter((each) => each.time.startsWith(dayOf(time)));
      for (const store of [daemon.store, reader(daemon.dir)]) {
        expect(JSON.stringify(cpu(store))).toBe(JSON.stringify(all));
        expect(store.latest('web1')[0]).toEqual(all.findLast(({ outcome }) => outcome !== 'interrupted'));
        expect(store.checkpoints('web1', dayOf(time))[0]?.count ?? 0).toBe(today.length);
        expect(store.lastSuccess('web1', 'CPU')?.time).toBe(
          successes.at(-1) && Date.parse(successes.at(-1)?.time ?? ''),
        );
      }
      expect(daemon.kinds()).toEqual([]);
    }
  });
  fc.assert(check, { seed: 1, numRuns: 8 });
});
