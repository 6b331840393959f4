import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../src/base/errors.ts';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { defineState } from '../../src/store/state.ts';
import { Store } from '../../src/store/store.ts';
import { dayOf, minutes, NOON, reader, result, writer } from './fixture.ts';

const values = defineState<unknown>('');

// In a child, because closing the file in this process would drop the store's locks on it.
const overwrite = (path: string, from: number) =>
  execFileSync('dd', [`of=${path}`, 'bs=512', `seek=${from / 512}`, 'conv=notrunc', 'status=none'], {
    input: Buffer.alloc(statSync(path).size - from, 'junk'),
  });

const sql = (path: string, statement: string) => {
  const db = new Database(path, { timeout: 5000 });
  db.exec(statement);
  db.close();
};

const HARMS: Record<string, (path: string) => unknown> = {
  'overwritten whole': (path) => overwrite(path, 0),
  'overwritten after its first pages': (path) => overwrite(path, 8192),
  'cut short': (path) => truncateSync(path, 10_000),
  emptied: (path) => truncateSync(path, 0),
};

const setAside = (dir: string) => readdirSync(dir).filter((name) => /^store\.db\.damaged-[\dTZ]+(-\d+)?$/.test(name));

function closedStore() {
  const made = writer();
  made.record(minutes(100));
  made.record([result(NOON, { probe: 'BACKUP' })], true);
  made.store.close();
  return made;
}

describe.each(Object.entries(HARMS))('a database that was %s', (_, harm) => {
  test('is set aside as it is at the start, and the last successes outlive it', () => {
    const { dir, path } = closedStore();
    harm(path);
    const bytes = readFileSync(path);
    if (bytes.length > 0) expect(() => [...reader(dir).results('web1', 'CPU')]).toThrow(/store\.db is damaged/);
    const { store, record, kinds } = writer(dir);
    expect(kinds()).toEqual(['damaged']);
    expect(setAside(dir).map((name) => readFileSync(join(dir, name)).equals(bytes))).toEqual([true]);
    expect(store.lastSuccess('web1', 'BACKUP')).toEqual({ time: NOON, day: dayOf(NOON) });
    record([result(NOON + 100 * MINUTE)]);
    expect(reader(dir).checkpoints('web1', dayOf(NOON))).toMatchObject([{ probe: 'BACKUP', count: 1 }, { count: 101 }]);
  });

  test('is set aside with its log while the daemon runs, and the next result and the state are kept', () => {
    const { dir, path } = closedStore();
    const { store, record, kinds } = writer(dir);
    values(store.state).set('kept', 1);
    record([result(NOON + 100 * MINUTE)]);
    harm(path);
    record([result(NOON + 101 * MINUTE)]);
    expect(kinds()).toEqual(['damaged']);
    expect(readdirSync(dir)).toContain(`${setAside(dir)[0]}-wal`);
    const after = reader(dir);
    expect([...after.results('web1', 'CPU')]).toEqual([result(NOON + 101 * MINUTE)]);
    expect([values(after.state).get('kept'), after.checkpoints('web1', dayOf(NOON))[1].count]).toEqual([1, 102]);
  });
});

test('an overwritten write-ahead log is noticed', () => {
  const { dir, path, record, kinds } = writer();
  record(minutes(100));
  overwrite(`${path}-wal`, 0);
  record([result(NOON + DAY)]);
  expect([kinds(), reader(dir).latest('web1')]).toEqual([['damaged'], [result(NOON + DAY)]]);
});

test('a write-ahead log that is deleted under the daemon costs nothing', () => {
  const { dir, path, record, kinds } = writer();
  record(minutes(100));
  for (const side of ['-wal', '-shm']) rmSync(path + side);
  record(minutes(101).slice(100));
  expect([kinds(), [...reader(dir).results('web1', 'CPU')]]).toEqual([[], minutes(101)]);
});

test('a spoilt block is an error for a command, and makes the daemon start afresh', () => {
  const { dir, path, store, record, settle, kinds } = writer();
  record(minutes(200));
  settle(NOON);
  sql(path, 'UPDATE blocks SET samples = substr(samples, 1, 50)');
  expect(() => reader(dir).series('web1', 'CPU')).toThrow(UserError);
  expect([store.series('web1', 'CPU'), kinds()]).toEqual([[], ['damaged']]);
});

test("another program's database is set aside", () => {
  const { dir, path } = closedStore();
  rmSync(path);
  sql(path, 'CREATE TABLE theirs (x)');
  expect(writer(dir).kinds()).toEqual(['damaged']);
});

test('a damaged file of last successes is set aside, and written again from the database', () => {
  const { dir, path } = closedStore();
  writeFileSync(join(dir, 'last-success.json'), '{"version":1,"successes":[null]}');
  const { store, kinds } = writer(dir);
  store.close();
  rmSync(path);
  expect([kinds(), reader(dir).lastSuccess('web1', 'BACKUP')?.time]).toEqual([['damaged'], NOON]);
});

test('a newer format is refused and left as it is', () => {
  const { dir, path } = closedStore();
  sql(path, 'PRAGMA user_version = 999');
  const bytes = readFileSync(path);
  expect(() => Store.open(dir, () => {})).toThrow(/newer probe-agent \(format 999/);
  expect(() => Store.read(dir)).toThrow(/newer probe-agent/);
  expect([readFileSync(path).equals(bytes), setAside(dir)]).toEqual([true, []]);
});

test('a folder that is deleted under the daemon comes back, with the last successes', () => {
  const { dir, record } = writer(closedStore().dir);
  rmSync(dir, { recursive: true });
  record([result(NOON + DAY)]);
  expect(reader(dir).latest('web1')).toEqual([result(NOON + DAY)]);
  expect(readFileSync(join(dir, 'last-success.json'), 'utf8')).toContain('BACKUP');
});

test('with no usable folder, results wait within a bound, every checkpoint is kept, and it recovers', async () => {
  const { dir } = closedStore();
  rmSync(dir, { recursive: true });
  writeFileSync(dir, 'a file in the way');
  const { store, record, events, kinds } = writer(dir);
  for (const one of minutes(120, NOON, { message: 'x'.repeat(100_000) })) record([one]);
  const waiting = store.unstored;
  expect([kinds(), waiting]).toEqual([['failing'], 83]);
  rmSync(dir);
  await expect.poll(() => store.commit() ?? kinds(), { timeout: 20_000 }).toEqual(['failing', 'recovered']);
  expect(events[1].message).toContain(`${120 - waiting} results had to be dropped`);
  expect([...reader(dir).results('web1', 'CPU')]).toHaveLength(waiting);
  expect(reader(dir).checkpoints('web1', dayOf(NOON))[0].count).toBe(120);
});

test('while another writer holds the database, results wait without an alarm, and a durable success is safe', () => {
  const { dir, path, store, record, events } = writer();
  const other = new Database(path, { timeout: 0 });
  other.transaction(() => {
    record([result(NOON)], true);
    expect([store.unstored, reader(dir).lastSuccess('web1', 'CPU')?.time]).toEqual([1, NOON]);
  });
  other.close();
  store.commit();
  expect([store.unstored, events, reader(dir).checkpoints('web1', dayOf(NOON))[0].count]).toEqual([0, [], 1]);
});
