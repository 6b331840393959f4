import { readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { values } from '../../probes/builtins/fixture-host.ts';
import { attempt, isDown, listen } from '../../probes/builtins/servers.ts';
import { needPackages } from '../../support/debian.ts';
import { DATABASE_PASSWORD, freePort, type Postgres, startPostgres } from '../../support/postgres.ts';
import { findings, onceWith, run, serverFolder, whileFrozen } from './support.ts';

const { dir, start } = serverFolder();
const host = '127.0.0.1';
beforeAll(() => needPackages('mariadb-server-core', 'mariadb-client-core', 'redis-server'));

async function expectUpWithoutLogin(type: string, settings: object) {
  const found = await attempt(type, settings);
  expect(found).toMatchObject({ kind: 'read', reading: { message: expect.stringMatching(/is up.*would add/) } });
  expect(findings(found)).toEqual([]);
  expect(Object.keys(values(found))).toEqual(['response_seconds']);
}

async function expectWrongPassword(type: string, settings: object) {
  const found = await attempt(type, { ...settings, password: 'not-the-password' });
  expect(findings(found)).toEqual([expect.stringMatching(/^unknown: .*refused this probe/)]);
  expect(JSON.stringify(found)).not.toContain('not-the-password');
}

test.each(['POSTGRESQL', 'MYSQL', 'REDIS'])('%s does not take another server for its own', async (type) => {
  for (const reply of ['', 'SSH-2.0-OpenSSH_9.2\r\n', 'HTTP/1.1 400 Bad Request\r\n\r\n']) {
    const port = await listen(createServer((socket) => socket.end(reply)));
    expect(await attempt(type, { host, port }, AbortSignal.timeout(5000))).toMatchObject({ kind: 'down' });
  }
  expect(await attempt(type, { socket: join(dir, 'absent') })).toMatchObject(isDown('no such socket'));
});

describe('POSTGRESQL', () => {
  let server: Postgres;
  let url: string;
  let port: number;
  const login = () => ({ host, port, user: 'postgres', password: DATABASE_PASSWORD });
  beforeAll(async () => {
    server = await startPostgres();
    url = await server.newDatabase();
    port = Number(new URL(url).port);
  });
  afterAll(() => server?.remove());

  test('is up without a login, as pg_isready says', async () => {
    expect(run(join(server.bin, 'pg_isready'), '-h', host, '-p', `${port}`)).toContain('accepting');
    await expectUpWithoutLogin('POSTGRESQL', { host, port });
    await expectWrongPassword('POSTGRESQL', login());
  });

  test('counts connections and waiting locks as psql does', async () => {
    const clients = [new pg.Client(url), new pg.Client(url)];
    for (const client of clients) await client.connect();
    await clients[0].query('SELECT pg_advisory_lock(1)');
    const blocked = clients[1].query('SELECT pg_advisory_lock(1)');
    const count = () =>
      Number(run(join(server.bin, 'psql'), url, '-Atc', 'SELECT count(datname) FROM pg_stat_activity'));
    await expect
      .poll(async () => values(await attempt('POSTGRESQL', login())))
      .toMatchObject({
        connections: 3,
        connections_percent: 3.09,
        waiting_for_locks: 1,
        standby: 0,
        longest_transaction_seconds: expect.any(Number),
      });
    await expect.poll(count).toBe(3);
    await clients[0].end();
    await blocked;
    await clients[1].end();
  });

  test('gives no figure that the role cannot see in full', async () => {
    const found = await attempt('POSTGRESQL', { ...login(), user: 'cortex' });
    expect(values(found)).not.toHaveProperty('longest_transaction_seconds');
    expect(found.reading.message).toContain('pg_monitor');
  });

  test('works in the built program', async () => {
    const probes = { POSTGRESQL: { with: login() } };
    expect(await onceWith(probes)).toMatchObject([{ status: 'ok', message: expect.stringContaining('of 97') }]);
  });

  test('is down when frozen or stopped', async () => {
    const [{ folder }] = await server.admin("SELECT current_setting('data_directory') AS folder");
    const pid = Number.parseInt(readFileSync(join(folder, 'postmaster.pid'), 'utf8'), 10);
    expect(await whileFrozen(pid, 'POSTGRESQL', { host, port })).toMatchObject(isDown('no answer'));
    await server.stop();
    expect(await attempt('POSTGRESQL', { host, port })).toMatchObject(isDown('connection refused'));
  });
});

describe('MYSQL', () => {
  const socket = join(dir, 'mysql.sock');
  const sql = (text: string) => run('mariadb', '--no-defaults', '-S', socket, '-Ne', text);
  let server: Awaited<ReturnType<typeof start>>;
  let port: number;
  const login = () => ({ host, port, user: 'monitor', password: 'the-password' });
  beforeAll(async () => {
    port = await freePort();
    const flags = ['--no-defaults', '--user=root', `--datadir=${dir}/mysql`, '--innodb-log-file-size=4M'];
    run('mariadb-install-db', ...flags, '--skip-test-db');
    const address = [`--bind-address=${host}`, `--port=${port}`, `--socket=${socket}`];
    server = await start(['mariadbd', ...flags, ...address, '--server-id=2'], () => sql('SELECT 1'));
    sql("CREATE USER monitor@localhost IDENTIFIED BY 'the-password'");
  });

  test('is up without a login', async () => {
    await expectUpWithoutLogin('MYSQL', { host, port });
    await expectWrongPassword('MYSQL', login());
  });

  test("agrees with the server's client, and says which privilege it lacks", async () => {
    sql('SET long_query_time = 0; SELECT SLEEP(0.01)');
    const found = await attempt('MYSQL', login());
    const slow = Number(sql("SHOW GLOBAL STATUS LIKE 'Slow_queries'").split('\t')[1]);
    expect(slow).toBeGreaterThan(0);
    expect(values(found)).toMatchObject({ connections: 1, slow_queries: slow });
    expect(found.reading.message).toMatch(
      new RegExp(`MariaDB .* of ${sql('SELECT @@max_connections')};.*SLAVE MONITOR`),
    );
  });

  test('finds a replica that has stopped, in the built program and through a socket', async () => {
    sql(`CHANGE MASTER TO MASTER_HOST='${host}', MASTER_PORT=${port}`);
    const results = await onceWith({ MYSQL: { with: { socket } } });
    expect(results).toMatchObject([
      { status: 'crit', message: expect.stringContaining('replication (default) is not') },
    ]);
  });

  test('is down when frozen or stopped', async () => {
    expect(await whileFrozen(server.pid, 'MYSQL', { host, port })).toMatchObject(isDown('no answer'));
    await server.stop();
    expect(await attempt('MYSQL', { host, port })).toMatchObject(isDown('connection refused'));
  });
});

describe('REDIS', () => {
  const socket = join(dir, 'redis.sock');
  const command = (...words: string[]) => run('redis-cli', '-s', socket, '-a', 'the-password', ...words);
  let server: Awaited<ReturnType<typeof start>>;
  let port: number;
  const login = () => ({ host, port, password: 'the-password' });
  beforeAll(async () => {
    port = await freePort();
    run('mkdir', join(dir, 'redis'));
    const flags = `--bind ${host} --port ${port} --unixsocket ${socket} --requirepass the-password --dir redis`;
    // Redis otherwise refuses to stop once a test has made its snapshots fail.
    const noSave = ['--shutdown-on-sigterm', 'nosave'];
    server = await start(['redis-server', ...flags.split(' '), ...noSave], () => command('PING'));
  });

  test('is up without a login', async () => {
    await expectUpWithoutLogin('REDIS', { host, port });
    await expectUpWithoutLogin('REDIS', { socket });
    await expectWrongPassword('REDIS', login());
  });

  test('counts keys as redis-cli does', async () => {
    command('MSET', 'a', '1', 'b', '2');
    const found = await attempt('REDIS', login());
    expect(values(found)).toMatchObject({ keys: Number(command('DBSIZE')), saving: 1 });
    expect(findings(found)).toEqual([]);
  });

  test('warns of full memory, unless the probe has its own threshold or Redis evicts', async () => {
    command('CONFIG', 'SET', 'maxmemory', '1');
    const results = await onceWith({
      REDIS: { with: login() },
      OWN: { type: 'REDIS', with: login(), warn: 'memory_percent < 1' },
    });
    expect(Object.fromEntries(results.map(({ probe, status }) => [probe, status]))).toEqual({
      REDIS: 'warn',
      OWN: 'ok',
    });
    command('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
    expect(findings(await attempt('REDIS', login()))).toEqual([]);
  });

  test('finds a failed snapshot and a lost master', async () => {
    rmSync(join(dir, 'redis'), { recursive: true });
    command('BGSAVE');
    command('REPLICAOF', host, `${await freePort()}`);
    await expect
      .poll(async () => findings(await attempt('REDIS', login())))
      .toEqual(['crit: the last write to disk failed', 'crit: the link to the master is down']);
  });

  test('is down when frozen or stopped', async () => {
    expect(await whileFrozen(server.pid, 'REDIS', { host, port })).toMatchObject(isDown('no answer'));
    await server.stop();
    expect(await attempt('REDIS', { port })).toMatchObject(isDown('connection refused'));
  });
});
