import { once } from 'node:events';
import { cpSync, readFileSync, utimesSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { site } from '../support/cli.ts';
import { type Files, scratch } from '../support/scratch.ts';

/** Copies an example into a kit and tries it. Programs under `bin/` in the kit come first on its PATH. */
async function example(name: string, args: string[] = [], files: Files = {}) {
  const { kit, write, json } = site(files);
  const env = { PATH: `${kit}/bin:/usr/bin:/bin` };
  write({
    'default.yaml': JSON.stringify({ probes: { [name]: { args, env, retries: 0 } } }),
    [`probes/hourly/probe_${name}.sh`]: readFileSync(`probes/examples/probe_${name}.sh`),
  });
  const [result] = await json('once', name);
  expect(result.warnings).toBeUndefined();
  const values = Object.fromEntries((result.samples ?? []).map(({ name, value }: never) => [name, value]));
  return { ...result, ...values };
}

const printing = (text: string) => `#!/bin/sh\ncat <<'END'\n${text}\nEND\n`;

test('no example runs unasked', async () => {
  const { kit, json } = site({ 'default.yaml': 'probes: { UPTIME: true }' });
  cpSync('probes', join(kit, 'probes'), { recursive: true });
  expect((await json('once')).map(({ probe }) => probe)).toEqual(['UPTIME']);
});

test('REBOOT_PENDING sees the flag, and a kernel that is gone', async () => {
  const files = {
    flag: '',
    'flag.pkgs': 'libc6\nlibc6\n',
    'modules/0.1/x': '',
    'bin/systemd-detect-virt': '#!/bin/sh\nexit 1\n',
  };
  expect(await example('REBOOT_PENDING', ['none', 'none'])).toMatchObject({ status: 'ok', pending: 0 });
  expect(await example('REBOOT_PENDING', ['flag'], files)).toMatchObject({
    status: 'warn',
    message: expect.stringMatching(/: libc6$/),
  });
  expect(await example('REBOOT_PENDING', ['none', 'modules'], files)).toMatchObject({ status: 'warn', pending: 1 });
});

test('PENDING_UPDATES tells security updates from others', async () => {
  const plan = `Inst libssl3 [3.0.1] (3.0.2 Debian-Security:12/stable-security [amd64])
Inst security-notes [1] (2 Debian:12.5/stable [all])
Conf libssl3 (3.0.2 Debian-Security:12/stable-security [amd64])`;
  const result = await example('PENDING_UPDATES', [], { 'bin/apt-get': printing(plan) });
  expect(result).toMatchObject({ status: 'warn', updates: 2, security_updates: 1 });
});

test('FAILED_LOGINS counts failures and their sources', async () => {
  const journal = `Failed password for root from 192.0.2.1 port 4001 ssh2
Invalid user a from b from 192.0.2.1 port 4002
Failed password for invalid user a from b from 192.0.2.1 port 4002 ssh2
Connection closed by authenticating user git 192.0.2.2 port 4003 [preauth]
Accepted publickey for git from 192.0.2.3 port 4004 ssh2`;
  expect(await example('FAILED_LOGINS', [], { 'bin/journalctl': printing(journal) })).toMatchObject({
    failed_logins: 3,
    sources: 2,
  });
  const closed = printing('Hint: You are currently not seeing messages from other users and the system.');
  expect(await example('FAILED_LOGINS', [], { 'bin/journalctl': closed })).toMatchObject({ outcome: 'failure' });
});

test('BACKUP_AGE goes by the newest file', async () => {
  const dir = scratch({ 'old.tar': '1', 'a b/new.tar': '12345' });
  const hoursAgo = (hours: number) => new Date(Date.now() - hours * 3_600_000);
  utimesSync(join(dir, 'old.tar'), hoursAgo(90), hoursAgo(90));
  utimesSync(join(dir, 'a b/new.tar'), hoursAgo(30), hoursAgo(30));
  expect(await example('BACKUP_AGE', [dir, '31'])).toMatchObject({ status: 'ok', size_bytes: 5 });
  expect(await example('BACKUP_AGE', [dir])).toMatchObject({ status: 'warn' });
  expect(await example('BACKUP_AGE', [dir, '10'])).toMatchObject({ status: 'crit' });
  expect(await example('BACKUP_AGE', [join(dir, 'none')])).toMatchObject({ outcome: 'success', status: 'crit' });
});

test('DUPLICATE_LINES overlooks comments, blank lines and line ends', async () => {
  expect(await example('DUPLICATE_LINES')).toMatchObject({ status: 'ok' });
  const result = await example('DUPLICATE_LINES', ['list'], { list: '\uFEFFa\r\n#\n#\n\n\nb\na\nb' });
  expect(result).toMatchObject({ status: 'warn', duplicates: 2, message: expect.stringContaining('line 7') });
});

test('LISTENING_PORTS looks ports up in its table, and overlooks loopback', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const real = await example('LISTENING_PORTS', [], { 'data/allowed-ports.txt': '' });
  expect(real.outcome).toBe('success');
  expect(real.message).not.toMatch(new RegExp(`\\b${(server.address() as AddressInfo).port}\\b`));

  // Ports 22 and 8080, as the first part of its pipeline would give them.
  const files = {
    'bin/sort': '#!/bin/sh\ncat >/dev/null; echo 0016; echo 1F90\n',
    'data/allowed-ports.txt': readFileSync('probes/examples/data/allowed-ports.txt'),
  };
  const result = await example('LISTENING_PORTS', [], files);
  expect(result).toMatchObject({
    status: 'warn',
    ports: 2,
    unexpected_ports: 1,
    message: expect.stringMatching(/: 8080$/),
  });
});
