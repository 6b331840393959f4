import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { needPackages } from './debian.ts';

const INSTALLED = '/usr/lib/postgresql';
export const DATABASE_PASSWORD = 'the-database-password';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Runs one statement in the cortex's schema, and gives its rows. */
export async function query(url: string, sql: string, ...values: unknown[]) {
  const client = new pg.Client({ connectionString: url, options: '-c search_path=probe_cortex' });
  await client.on('error', () => {}).connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** Debian's PostgreSQL on a free loopback port, for the tests of one file. Call `remove` after them. */
export async function startPostgres(tuning = ['fsync=off', 'shared_buffers=32MB']) {
  const programs = () =>
    (existsSync(INSTALLED) ? readdirSync(INSTALLED) : []).sort().map((v) => join(INSTALLED, v, 'bin'));
  const find = () => programs().findLast((folder) => existsSync(join(folder, 'initdb')));
  if (find() === undefined) needPackages('postgresql');
  const bin = find();
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-postgres-'));
  // PostgreSQL refuses to run as root.
  const owner = process.getuid() === 0 ? { uid: 65534, gid: 65534, cwd: dir } : { cwd: dir };
  if (owner.uid) chownSync(dir, owner.uid, owner.gid);
  const data = join(dir, 'data');
  writeFileSync(join(dir, 'password'), DATABASE_PASSWORD);
  const initFlags = ['-U', 'postgres', '-E', 'UTF8', '--no-locale', '--no-sync', '-A', 'password'];
  execFileSync(join(bin, 'initdb'), ['-D', data, ...initFlags, '--pwfile', join(dir, 'password')], owner);
  const port = await freePort();
  const urlOf = (user: string, name: string) => `postgresql://${user}:${DATABASE_PASSWORD}@127.0.0.1:${port}/${name}`;
  const admin = (sql: string) => query(urlOf('postgres', 'postgres'), sql);

  let running: { pid: number; kill: (signal: NodeJS.Signals) => void; exited: Promise<unknown> } | undefined;
  const start = async () => {
    const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', ...tuning];
    const flags = ['-D', data, '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
    const child = spawn(join(bin, 'postgres'), flags, { ...owner, stdio: ['ignore', 'ignore', 'pipe'] });
    let log = '';
    child.stderr.on('data', (text) => {
      log = (log + text).slice(-4000);
    });
    running = { pid: child.pid, kill: (signal) => child.kill(signal), exited: once(child, 'exit') };
    while (!(await admin('SELECT').catch(() => false))) {
      if (child.exitCode !== null) throw new Error(`PostgreSQL did not start: ${log}`);
      await sleep(100);
    }
  };
  /** SIGINT is a clean shutdown. After SIGQUIT the next start recovers as from a crash. */
  const stop = async (signal: NodeJS.Signals = 'SIGINT') => {
    running?.kill(signal);
    await running?.exited;
    running = undefined;
  };
  await start();
  await admin(`CREATE ROLE cortex LOGIN PASSWORD '${DATABASE_PASSWORD}'`);
  let databases = 0;
  return {
    bin,
    pid: () => running?.pid,
    start,
    stop,
    admin,
    /** The URL of an empty database, as its owner, who is no superuser. */
    newDatabase: async () => {
      const name = `fleet${++databases}`;
      await admin(`CREATE DATABASE ${name} OWNER cortex`);
      return urlOf('cortex', name);
    },
    remove: async () => {
      await stop('SIGQUIT');
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;
