import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { DAY } from '../../../src/base/text/quantity.ts';
import { EmbeddedStorage } from '../../../src/store/cortex/embedded/storage.ts';
import { Connections } from '../../../src/store/cortex/postgres/connection.ts';
import { migrateToPostgres } from '../../../src/store/cortex/postgres/migrate.ts';
import { PostgresStorage } from '../../../src/store/cortex/postgres/storage.ts';
import { openReplica } from '../../store/cortex/suite.ts';
import { dayOf, minutes, NOON } from '../../store/fixture.ts';
import { site } from '../../support/cli.ts';
import { databaseYaml, spawnCortex, startCortex } from '../../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../../support/daemon.ts';
import { type Postgres, query, startPostgres } from '../../support/postgres.ts';
import { scratch } from '../../support/scratch.ts';

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.remove());

async function openDatabase(url: string) {
  const storage = new PostgresStorage({ readUrl: () => url, onEvent: () => {} });
  onTestFinished(() => storage.close());
  return openReplica(storage);
}

test('a copy that is cut off keeps cortexes out, is checked when repeated, and survives pg_dump', async () => {
  const [stateDir, url] = [scratch(), await postgres.newDatabase()];
  const source = await openReplica(EmbeddedStorage.inThisThread(stateDir, () => {}));
  const all = [...minutes(900, NOON - 3 * DAY), ...minutes(30)];
  await source.add(all.slice(0, 900));
  await source.settle();
  source.notes.set('a \0 key', [1]);
  await source.add(all.slice(900));
  await source.replica.register(
    () => ['web1', { state: 'active', collectsFor: [] }],
    () => {},
  );
  const head = source.storage.outbox().head();
  await source.storage.close();

  const db = new Connections(() => url, 2);
  onTestFinished(() => db.close());
  const migrate = (last = '') =>
    migrateToPostgres({
      db,
      stateDir,
      onWarning: () => {},
      onTable: (table) => expect(table, 'cut off').not.toBe(last),
    });
  await expect(migrate('blocks')).rejects.toThrow(/cut off/);
  await expect(openDatabase(url)).rejects.toThrow(/has not finished/);
  await query(url, 'UPDATE blocks SET count = count + 1');
  await expect(migrate()).rejects.toThrow(/table blocks has a row that differs/);
  await query(url, 'UPDATE blocks SET count = count - 1');
  expect(await migrate()).toMatchObject({ wasDone: false, rows: { hosts: 1, probes: 1 } });
  expect(await migrate()).toMatchObject({ wasDone: true });

  const restored = await postgres.newDatabase();
  const dump = execFileSync(join(postgres.bin, 'pg_dump'), ['-Fc', '-n', 'probe_cortex', url]);
  execFileSync(join(postgres.bin, 'pg_restore'), ['--no-owner', '-d', restored], { input: dump });
  const copy = await openDatabase(restored);
  expect([copy.storage.outbox().head(), copy.notes.list()]).toEqual([head, [['a \0 key', [1]]]]);
  await copy.add([...all.slice(800), ...minutes(1, NOON + DAY / 4)]);
  expect(await copy.stored()).toEqual([...all, ...minutes(1, NOON + DAY / 4)]);
  expect(await copy.storage.results.checkpoints('web1', dayOf(NOON))).toMatchObject([{ count: 31 }]);
  const other = new Connections(() => restored, 2);
  onTestFinished(() => other.close());
  const elsewhere = scratch();
  await EmbeddedStorage.inThisThread(elsewhere, () => {}).close();
  await expect(
    migrateToPostgres({ db: other, stateDir: elsewhere, onTable: () => {}, onWarning: () => {} }),
  ).rejects.toThrow(/holds a fleet already/);
});

test('an agent notices nothing of "cortex migrate", and the commands then read the database', async () => {
  const [cortex, url] = [await startCortex(), await postgres.newDatabase()];
  const host = site({
    'default.yaml': `${cortex.agentYaml}probes:\n  ONE: { run: echo 1, every: 1s }\n  DAILY: { run: echo 2, every: day }\n`,
  });
  const agent = await startDaemon({ flags: [...host.flags, '--host', 'web1'] });
  const runs = async () =>
    (await cortex.get('/hosts/web1/probes/ONE/results?limit=1000')).items?.map(({ run_id }) => run_id) ?? [];
  await expect.poll(async () => (await runs()).length, PATIENTLY).toBeGreaterThan(1);
  const { body: silence } = await cortex.call('POST', '/silences', { host: 'web1', duration: '1h' });
  const before = await runs();

  cortex.configure(databaseYaml(url));
  expect((await cortex.run('cortex', 'migrate')).stderr).toContain('stop it first');
  await cortex.stop();
  const early = spawnCortex(cortex);
  expect([await early.exited, early.output.stderr]).toEqual([78, expect.stringContaining('cortex migrate')]);
  expect(await cortex.run('incidents')).toMatchObject({ code: 78, stderr: expect.stringContaining('cortex migrate') });
  const files = ['store.db', 'accounts.db', ...readdirSync(join(cortex.state, 'hosts')).map((name) => `hosts/${name}`)];
  const digests = () =>
    files.map((name) =>
      createHash('sha256')
        .update(readFileSync(join(cortex.state, name)))
        .digest('hex'),
    );
  const source = digests();
  expect(await cortex.json('cortex', 'migrate')).toMatchObject([{ rows: { hosts: 1, users: 1, tokens: 1, marks: 1 } }]);
  await query(url, 'UPDATE cluster SET is_copying = true');
  for (const command of [['incidents'], ['cortex', 'token', 'remove', 'test']])
    expect(await cortex.run(...command)).toMatchObject({ code: 69, stderr: expect.stringContaining('not finished') });
  await query(url, 'UPDATE cluster SET is_copying = false');
  expect((await cortex.run('status')).stderr).toContain(`${cortex.state} is a cortex's`);
  await cortex.start();
  await expect.poll(async () => (await runs()).length, PATIENTLY).toBeGreaterThan(before.length + 1);
  await agent.stop();
  expect((await runs()).slice(-before.length)).toEqual(before);
  expect([cortex.records({ event: 'host_joined' }), digests()]).toEqual([[], source]);
  expect((await cortex.get('/silences')).items).toMatchObject([{ id: silence.id }]);

  const read = (...args: string[]) => cortex.json(...args, '--host', 'web1');
  expect((await read('history', 'ONE')).map(({ run_id }) => run_id).sort()).toEqual((await runs()).sort());
  expect(await read('status')).toContainEqual(expect.objectContaining({ probe: 'DAILY', status: 'ok' }));
  expect((await read('checkpoints')).find(({ probe }) => probe === 'DAILY')).toEqual(
    (await host.json('checkpoints', '--host', 'web1')).find(({ probe }) => probe === 'DAILY'),
  );
  expect(await cortex.run('cortex', 'backup', scratch())).toMatchObject({
    code: 64,
    stderr: expect.stringContaining('pg_dump'),
  });
  await cortex.stop();
  expect(await cortex.json('cortex', 'host', 'list')).toMatchObject([{ name: 'web1', state: 'active' }]);
});

test('init makes the tables and the first login from a URL file as Notepad saves it, and doctor looks at them', async () => {
  const url = await postgres.newDatabase();
  const place = site({ 'db-url': `\uFEFF${url} \r\n` });
  const init = await place.run('cortex', 'init', '--database-url-file', join(place.kit, 'db-url'));
  expect(init).toMatchObject({ code: 0, stdout: expect.stringContaining('Added the login admin') });
  expect((await place.run('cortex', 'user', 'add', 'ada')).code).toBe(0);
  expect(await query(url, 'SELECT name FROM users ORDER BY name')).toEqual([{ name: 'ada' }, { name: 'admin' }]);
  expect(existsSync(join(place.state, 'accounts.db'))).toBe(false);
  const checks = async () =>
    (await place.json('doctor'))
      .filter(({ check }) => check === 'store')
      .map(({ level, message }) => `${level} ${message}`);
  expect(await checks()).toEqual([
    expect.stringMatching(/^ok database: PostgreSQL .* 0 hosts/),
    expect.stringMatching(/^warn .*no cortex leads/),
    expect.stringMatching(/^warn .*fsync/),
  ]);
  place.write({ 'db-url': `${url}x` });
  expect(await checks()).toEqual([expect.stringMatching(/^fail database: .*does not exist/)]);
});

test('a cortex says which of its settings differ from those of the leader, until they agree', async () => {
  const database = databaseYaml(await postgres.newDatabase());
  const shared = `${database}notify: [{ command: "true" }]\n`;
  await startCortex(shared);
  const other = await startCortex(`${database}log: { keep: 3 }\n`);
  const overview = async () => JSON.stringify(await other.get('/overview'));
  await expect.poll(overview, PATIENTLY).toMatch(/differs from that of the leading cortex, on \S+, in: notify\./);
  other.configure(shared);
  await other.run('cortex', 'reload');
  await expect.poll(overview, PATIENTLY).not.toContain('differs');
});

test('channels can be tested while the database is away', async () => {
  const url = (await postgres.newDatabase()).replace(/fleet\d+$/, 'missing');
  const place = site({ 'cortex.yaml': `${databaseYaml(url)}notify: [{ command: "true" }]\n` });
  expect(await place.run('cortex', 'notify', '--test')).toMatchObject({ code: 0 });
});
