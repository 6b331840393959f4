import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { DAY } from '../../../src/base/text/quantity.ts';
import { Connections, withDollars } from '../../../src/store/cortex/postgres/connection.ts';
import { migrateSchema } from '../../../src/store/cortex/postgres/schema.ts';
import { PostgresStorage } from '../../../src/store/cortex/postgres/storage.ts';
import { notes, openReplica, received, storageSuite } from '../../store/cortex/suite.ts';
import { KEEP, minutes, NOON } from '../../store/fixture.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { DATABASE_PASSWORD, type Postgres, query, startPostgres } from '../../support/postgres.ts';

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.remove());

function open(url: string) {
  const storage = new PostgresStorage({ readUrl: () => url, onEvent: () => {} });
  onTestFinished(() => storage.close());
  return storage;
}

async function pair() {
  const url = await postgres.newDatabase();
  // At once, so that both try to create the tables.
  const [a, b] = await Promise.all([openReplica(open(url)), openReplica(open(url))]);
  return { url, a, b };
}

const expireLease = (url: string) => query(url, "UPDATE cluster SET lease_until = '-infinity'");

storageSuite(async () => {
  const url = await postgres.newDatabase();
  return () => open(url);
});

test('parameters are numbered as SQLite numbers them', () => {
  expect(withDollars(`SELECT ?, '?', "?", ?5, ?, ?1 -- ?`)).toBe(`SELECT $1, '?', "?", $5, $6, $1 -- ?`);
});

test('commits of two cortexes at once lose no update and store no result twice', async () => {
  const { a, b } = await pair();
  const count = async (cortex: typeof a) => {
    for (const one of minutes(25)) {
      await cortex.replica.commit(() => {
        cortex.notes.set('count', Number(cortex.notes.get('count') ?? 0) + 1);
        return { results: received([one]) };
      });
    }
  };
  await Promise.all([count(a), count(b)]);
  await Promise.all([a.replica.sync(), b.replica.sync()]);
  expect([a.notes.get('count'), b.notes.get('count')]).toEqual([50, 50]);
  expect(await a.stored()).toEqual(minutes(25));
});

test('a cortex hears of a commit without asking, and what it had staged for that key gives way', async () => {
  const { a, b } = await pair();
  await b.replica.lead();
  b.notes.set('contact', 'stale');
  await expect
    .poll(async () => {
      a.notes.set('contact', Math.random());
      await a.replica.flush();
      return typeof b.notes.get('contact');
    }, PATIENTLY)
    .toBe('number');
});

test('one cortex leads at a time, and a former leader stores nothing, even when it leads again', async () => {
  const { url, a, b } = await pair();
  expect([await a.replica.lead(), await b.replica.lead()]).toEqual([true, false]);
  notes(a.replica.leaderState).set('queue', 'late');
  await expireLease(url);
  expect(await b.replica.lead()).toBe(true);
  await a.add(minutes(1));
  expect([a.replica.isLeading, a.notes.list()]).toEqual([false, []]);

  notes(b.replica.leaderState).set('queue', 'later');
  await expireLease(url);
  await a.replica.lead();
  await a.replica.resign();
  expect(await b.replica.lead()).toBe(true);
  await b.replica.flush();
  expect(await query(url, 'SELECT * FROM state')).toEqual([]);
});

test('a transaction that a frozen cortex has left open holds the others up for seconds only', async () => {
  const { url, a } = await pair();
  const frozen = new Connections(() => url, 1);
  onTestFinished(() => frozen.close());
  await frozen.use(async (tx) => {
    await tx.script('BEGIN; SELECT FROM cluster FOR UPDATE');
    await a.add(minutes(1));
    await expect(tx.script('COMMIT')).rejects.toThrow(/cannot use the database/);
  });
  expect(await a.stored()).toHaveLength(1);
});

test('a cortex that has missed commits which are deleted by now reads everything anew', async () => {
  const { url, a, b } = await pair();
  for (const value of [1, 2, 3]) await a.replica.commit(() => a.notes.set('value', value) ?? {});
  await query(url, 'DELETE FROM changes WHERE version < 3');
  await b.add(minutes(1));
  expect([b.notes.get('value'), b.snapshots.map(({ isRewound }) => isRewound)]).toEqual([3, [false, false]]);
});

test('a database that has lost commits is noticed, even after others have taken their numbers', async () => {
  const { url, a, b } = await pair();
  await a.replica.commit(() => a.notes.set('lost', 1) ?? {});
  await query(url, 'WITH a AS (DELETE FROM changes), b AS (DELETE FROM state) UPDATE cluster SET version = 0');
  await b.replica.commit(() => b.notes.set('kept', 1) ?? {});
  await a.replica.sync();
  expect([a.notes.list(), a.snapshots.at(-1).isRewound]).toEqual([[['kept', 1]], true]);
});

test('a read-only database is failing until a write works again', async () => {
  const { url, a } = await pair();
  const name = new URL(url).pathname.slice(1);
  const setReadOnly = async (value: string) => {
    await postgres.admin(`ALTER DATABASE ${name} SET default_transaction_read_only = ${value}`);
    await postgres.admin(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '${name}'`);
  };
  await setReadOnly('on');
  await expect.poll(() => a.add(minutes(1)).catch(String), PATIENTLY).toMatch(/read-only/);
  await a.replica.sync();
  expect(a.storage.error).toMatch(/read-only/);
  await setReadOnly('off');
  await expect.poll(() => a.replica.lead().catch(String), PATIENTLY).toBe(true);
  expect(a.storage.error).toBeUndefined();
});

test('an error names its cause, and never the password', async () => {
  const url = await postgres.newDatabase();
  const errors = [
    [url.replace(DATABASE_PASSWORD, 'mistyped-secret'), /password authentication failed/],
    [`${url}x`, /does not exist/],
    [`${url}?sslmode=require`, /does not support SSL/],
    ['postgresql://cortex:mistyped-secret@127.0.0.1:port/x', /is not of the form/],
    ['host=127.0.0.1 password=mistyped-secret', /is not of the form/],
  ] as const;
  for (const [bad, reason] of errors) {
    const error = await open(bad).sync().catch(String);
    expect(error).toMatch(reason);
    expect(error).not.toMatch(/mistyped-secret|the-database-password/);
  }
});

test('a newer cortex upgrades the tables while an older one works on, unless it says that it cannot', async () => {
  const { url, a } = await pair();
  const newer = new Connections(() => url, 1);
  onTestFinished(() => newer.close());
  const steps = [
    'CREATE TABLE later (name TEXT PRIMARY KEY, time INTEGER) WITHOUT ROWID',
    'ALTER TABLE later ADD size REAL',
  ];
  for (const count of [1, 2, 2]) await migrateSchema(newer, [{ name: 'later', migrations: steps.slice(0, count) }]);
  await query(url, "INSERT INTO later VALUES ('a', 8e15, 0.5)");
  await newer.script(
    "ALTER TABLE recent ADD note text; UPDATE table_versions SET version = version + 1 WHERE name = 'core'",
  );
  await a.add(minutes(2));
  expect(await (await openReplica(open(url))).stored()).toEqual(minutes(2));
  await newer.script("UPDATE table_versions SET needs = version WHERE name = 'core'");
  await expect(open(url).sync()).rejects.toThrow(/newer probe-agent/);
});

test('whole days are dropped when the size is passed, and a clock far ahead deletes no history', async () => {
  const { url, a } = await pair();
  const days = [5, 4, 3].map((ago) => minutes(250, NOON - ago * DAY));
  for (const day of days) {
    await a.add(day);
    await a.settle();
  }
  await a.settle(KEEP, Date.now() + 45 * DAY);
  expect(await a.stored()).toHaveLength(750);
  await a.settle({ ...KEEP, bytes: 1 });
  expect(await a.stored()).toEqual(days[2].slice(-1));
  expect(await query(url, "SELECT FROM pg_tables WHERE tablename LIKE 'blocks\\_%'")).toEqual([]);
});
