import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { jsonLines, probeAgent, site } from '../support/cli.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { needPackages } from '../support/debian.ts';
import type { Files } from '../support/files.ts';
import { scratch } from '../support/scratch.ts';
import { type SshHost, type SshNetwork, startSshNetwork } from '../support/ssh-hosts.ts';

/** A host with BusyBox's shell and tools alone, no setsid, and a noexec /tmp. */
const BUSYBOX = `mkdir /mnt/bin; cp /bin/busybox /mnt/bin; /mnt/bin/busybox --install -s /mnt/bin; rm /mnt/bin/setsid
mount -o remount,bind,noexec /tmp; echo 'SetEnv PATH=/mnt/bin' >>/mnt/etc/sshd_config`;
const STUBBORN = `trap '' TERM; /usr/bin/setsid sleep 301 & sleep 302 & echo >"$TMPDIR/junk"; sleep 303`;

let network: SshNetwork;
let full: SshHost;
let small: SshHost;
beforeAll(async () => {
  needPackages('busybox');
  network = await startSshNetwork();
  [full, small] = await Promise.all([
    network.addHost('full', { files: { 'root/.bashrc': 'echo Welcome; echo noise >&2' } }),
    network.addHost('small', { prepare: BUSYBOX }),
  ]);
});
afterAll(() => network?.stop());

function siteOn(hosts: string[], probes: Record<string, object>, files: Files = {}) {
  const entries = Object.entries(probes).map(([name, probe]) => [
    name,
    { retries: 0, ...probe, ssh: { hosts, config: network.config } },
  ]);
  return site({ 'default.yaml': JSON.stringify({ probes: Object.fromEntries(entries) }), ...files });
}
const leftOn = (host: SshHost) => [...host.processes(), ...readdirSync(host.path('tmp'))];
/** The test hosts' processes show in this machine's /proc too. */
const allCommandLines = () =>
  readdirSync('/proc').flatMap((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    } catch {
      return [];
    }
  });
const isBusy = (host: SshHost) => host.processes().filter((line) => /^sleep 30[123]/.test(line)).length === 3;

test('a script goes along with its arguments, variables and data, and all of them stay data', async () => {
  const odd = ['-n', "it's", '"a b"', '$(touch pwned)', '`touch pwned`;', 'two\nlines', '', '%s\\n', 'ü*'];
  const script = `#!/bin/sh\n# \u00e9 100% \\ '\nprintf '[%s]' "$@" "$ODD" "$PROBE_NAME" "$PROBE_HOST" "$(cat "$PROBE_DATA_DIR/a b/-t")"`;
  const files = { 'probes/daily/echo.sh': script, 'data/a b/-t': '-table', 'tools/own': '#!/bin/sh\necho 7' };
  const probes = { ECHO: { args: odd, format: 'text', env: { ODD: odd.join('|') } }, OWN: { run: ['./tools/own'] } };
  const results = await siteOn(['full', 'small'], probes, files).json('once');
  const expected = (host: string) =>
    [...odd, odd.join('|'), 'ECHO', host, '-table'].map((word) => `[${word}]`).join('');
  expect(results.map(({ message }) => message)).toEqual([expected('full'), expected('small'), 'value 7', 'value 7']);
  for (const host of [full, small]) {
    expect(readdirSync(host.path('root'))).not.toContain('pwned');
    await expect.poll(() => leftOn(host), PATIENTLY).toEqual([]);
  }
});

test('folders and files here may have any name, also on the way through a jump host', async () => {
  const odd = `-it's "a" $HOME 5%h`;
  const config = `Host behind\n  HostName ${small.address}\n  ProxyJump full\nHost *\n${readFileSync(network.config)}`;
  const probe = { run: [`./${odd}/${odd}`, odd], format: 'text', ssh: { hosts: 'behind', config: `${odd}/config` } };
  const root = scratch({
    [`${odd}/default.yaml`]: JSON.stringify({ probes: { ODD: { retries: 0, ...probe } } }),
    [`${odd}/${odd}/config`]: config,
    [`${odd}/${odd}/${odd}`]: `#!/bin/sh\necho "$PROBE_HOST $(uname -n) \${0##*/} $1"`,
  });
  const kit = join(root, odd);
  const { stdout } = await probeAgent(['once', '--json', '--config', kit], { TMPDIR: kit });
  expect(jsonLines(stdout)).toMatchObject([{ host: 'behind', message: `behind small ${odd} ${odd}` }]);
});

test('a fetched path stays data, and a file that cannot be had says why', async () => {
  const name = `-it's "a"\n$(touch pwned) *`;
  full.write({ [`home/reader/${name}`]: '42\n', 'home/reader/big': 'x'.repeat(2000) });
  mkdirSync(full.path('var/log/private'), { mode: 0o700 });
  const results = await siteOn(['reader@full'], {
    A: { fetch: name },
    B: { fetch: `~/${name}` },
    C: { fetch: '/var/log/private/report' },
    D: { fetch: '/var/log' },
    E: { fetch: 'big', max_output: '1KiB' },
  }).json('once');
  expect(results.map(({ error, message }) => error?.reason ?? message)).toEqual([
    'value 42',
    'value 42',
    'file_unreadable',
    'file_unreadable',
    'file_too_large',
  ]);
});

test('max_age refuses a file that its host has stopped rewriting', async () => {
  const written = new Date(Date.now() - 50 * 3_600_000);
  for (const host of [full, small]) {
    host.write({ 'root/-old one': '42' });
    utimesSync(host.path('root/-old one'), written, written);
  }
  const probes = { A: { fetch: '-old one', max_age: '26h' }, B: { fetch: '-old one', max_age: '3d' } };
  const stale = { outcome: 'failure', error: { reason: 'file_stale', message: expect.stringContaining('2d2h ago') } };
  const fresh = { outcome: 'success', message: 'value 42' };
  expect(await siteOn(['full', 'small'], probes).json('once')).toMatchObject([stale, stale, fresh, fresh]);
});

test('a secret reaches the script, but no command line on either side and no result', async () => {
  const secret = `s3cret-${process.pid}-'x`;
  const probe = {
    run: 'echo "$KEY" >seen; while [ ! -e go ]; do sleep 0.05; done; echo "is $KEY"',
    env: { KEY: { file: 'key' } },
  };
  const running = siteOn(['full'], { SECRET: probe }, { key: secret }).json('once');
  await expect.poll(() => readFileSync(full.path('root/seen'), 'utf8'), PATIENTLY).toBe(`${secret}\n`);
  const commandLines = allCommandLines();
  writeFileSync(full.path('root/go'), '');
  expect(commandLines.join()).toContain('echo "$KEY" >seen');
  expect(commandLines.join()).not.toContain(`s3cret-${process.pid}`);
  expect(await running).toMatchObject([{ message: 'is ***' }]);
});

test('bash diagnosis and the shell library work there, and name the file in the kit', async () => {
  const files = {
    'probes/daily/blamed.sh': '#!/bin/bash\nset -e\nlook() {\n  stat /no/such\n}\nlook\n',
    'probes/daily/library.sh': '#!/usr/bin/env bash\n. "$PROBE_LIB"\nstep count sample jobs 3\nstatus warn busy\n',
  };
  const place = siteOn(['full'], { BLAMED: {}, LIBRARY: {} }, files);
  const [blamed, library] = await place.json('once');
  expect(blamed.error).toMatchObject({ file: join(place.kit, 'probes/daily/blamed.sh'), line: 4, function: 'look' });
  expect(blamed.error.stderr).toMatch(/^stat: .*such/);
  expect(library).toMatchObject({ status: 'warn', samples: [{ name: 'jobs', value: 3 }], steps: [{ name: 'count' }] });
});

test("a program's own failure is never taken for one of ssh", async () => {
  const files = { 'probes/daily/e.sh': '#!/no/python\n', 'probes/daily/f.sh': '#!/bin/sh\r\necho 1\r\n' };
  const results = await siteOn(
    ['full'],
    {
      A: { run: 'echo "x: Permission denied (publickey)." >&2; exit 255' },
      B: { run: 'echo "CRITICAL | n=1"; exit 2' },
      C: { run: ['no-such-program'] },
      D: { run: 'true', requires: ['sh', 'no-such-tool'] },
      E: {},
      F: {},
      G: { run: 'seq 200000 >&2; seq 900000', format: 'text' },
    },
    files,
  ).json('once');
  expect(results.map(({ error, status }) => error?.kind ?? status)).toEqual([
    'exit',
    'crit',
    'not_found',
    'missing_dependency',
    'bad_interpreter',
    'bad_interpreter',
    'ok',
  ]);
  expect(results[3].message).toContain('no-such-tool');
  expect(results[5].message).toContain('Windows line ends');
  expect(results[6].truncated).toBe(true);
});

describe('nothing is left behind', () => {
  const stubborn = (more = {}) => ({ STUBBORN: { run: STUBBORN, every: 'day', kill_after: '1s', ...more } });

  test('by a timeout, or by a script that leaves a child', async () => {
    const results = await siteOn(['full', 'small'], {
      PARENT: { run: 'sleep 304 & echo 1' },
      ...stubborn({ timeout: '3s' }),
    }).json('once');
    expect(results.map(({ error, message }) => error?.kind ?? message)).toEqual([
      'value 1',
      'value 1',
      'timeout',
      'timeout',
    ]);
    await expect.poll(() => [full, small].flatMap(leftOn), PATIENTLY).toEqual([]);
  });

  test.each(['SIGTERM', 'SIGKILL'] as const)('by an agent that gets %s', async (signal) => {
    const place = siteOn(['full', 'small'], stubborn());
    const here = join(place.dir, 'tmp');
    mkdirSync(here);
    const daemon = await startDaemon(place, { TMPDIR: here });
    await expect.poll(() => isBusy(full) && isBusy(small), PATIENTLY).toBe(true);
    const clients = () => allCommandLines().filter((line) => line.startsWith(`ssh\0-F\0${here}/`));
    expect(clients()).toHaveLength(2);
    await daemon.stop(signal);
    await expect.poll(() => [...clients(), ...[full, small].flatMap(leftOn)], PATIENTLY).toEqual([]);
    if (signal === 'SIGKILL') return;
    expect(daemon.records({ event: 'probe_interrupted' })).toHaveLength(2);
    expect(readdirSync(here)).toEqual([]);
  });

  test('by a connection that dies silently', async () => {
    const { dir, flags } = siteOn(['full'], stubborn({ timeout: '4s' }));
    const running = probeAgent(['once', '--json', ...flags], { TMPDIR: dir });
    await expect.poll(() => isBusy(full), PATIENTLY).toBe(true);
    await full.setLink('down');
    expect(jsonLines((await running).stdout)).toMatchObject([{ error: { kind: 'timeout' } }]);
    expect(allCommandLines().filter((line) => line.includes(dir))).toEqual([]);
    await expect.poll(() => leftOn(full), PATIENTLY).toEqual([]);
  });
});
