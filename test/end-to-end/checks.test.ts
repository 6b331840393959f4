import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { assembleProgram } from '../../src/admin/install/program-folder.ts';
import { seriesKey } from '../../src/model/result.ts';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';

// The machine has a network namespace of its own with only a loopback, so nothing sent here can leave it.
let machine: Machine;
beforeAll(async () => {
  machine = await bootMachine({ packages: ['iputils-ping', 'sudo'] });
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, machine.path('/root/download'));
  machine.write({
    '/etc/hosts': '127.0.0.1 localhost both\n::1 both\n',
    '/etc/resolv.conf': 'nameserver 127.0.0.1\n',
  });
  await setNetwork('ipv4/ping_group_range', '1 0');
  await machine.sh('/root/download/bin/probe-agent install; systemctl start probe-agent');
});
afterAll(() => machine?.stop());

/** The machine's own /proc/sys is read-only, so this mounts a second /proc there. */
const setNetwork = (key: string, value: string) =>
  machine.sh(`unshare --mount sh -ec 'mount -t proc proc /mnt; echo ${value} >/mnt/sys/net/${key}'`);

/** The result of a run that the service itself makes, in its sandbox. */
async function resultOf(type: string, settings: object) {
  const probes = { TRIED: { type, with: settings, cron: '0 0 29 2 *', retries: 0 } };
  machine.write({ '/etc/probe-agent/hosts/web1.yaml': JSON.stringify({ probes }) });
  await machine.sh('systemctl reload probe-agent');
  await machine.exec('probe-agent trigger TRIED --force');
  const result = jsonLines(await machine.sh('probe-agent history TRIED --json')).at(-1);
  return { ...result, values: Object.fromEntries((result.samples ?? []).map((one) => [seriesKey(one), one.value])) };
}

const crit = (words: string) => ({ outcome: 'success', status: 'crit', message: expect.stringContaining(words) });

test.each([
  [{ host: '127.0.0.1' }, '127.0.0.1'],
  [{ host: 'both', ip_version: 6 }, 'both (::1)'],
])('PING %j works under the unit', async (settings, target) => {
  const result = await resultOf('PING', settings);
  expect(result).toMatchObject({ status: 'ok', message: expect.stringContaining(`${target} answered 3 of 3`) });
  expect(result.values).toMatchObject({ loss_percent: 0, rtt_avg_seconds: expect.any(Number) });
});

test('a name that starts with a dash is a name', async () => {
  expect(await resultOf('PING', { host: '-V' })).toMatchObject(crit('-V: '));
});

test('lost pings are crit', async () => {
  await setNetwork('ipv4/icmp_echo_ignore_all', '1');
  const result = await resultOf('PING', { host: '127.0.0.1', count: 1 });
  expect(result).toMatchObject({ ...crit('all pings were lost'), values: { loss_percent: 100 } });
});

test('each failed unit is a series of its own, unless ignored', async () => {
  await machine.sh('systemctl reset-failed');
  expect(await resultOf('SYSTEMD_UNITS', {})).toMatchObject({ status: 'ok', values: { failed: 0 } });
  await machine.exec('for unit in one two noise-1; do systemd-run --wait --unit=$unit false; done');
  const result = await resultOf('SYSTEMD_UNITS', { ignore: 'noise-*' });
  expect(result).toMatchObject({ status: 'crit', values: { failed: 2 } });
  expect(result.findings.map(({ labels }) => labels.unit)).toEqual(['one.service', 'two.service']);
});

test('named units must be active', async () => {
  await machine.sh('systemd-run --unit=loop -p Restart=always -p RestartSec=1h false');
  await vi.waitFor(() => machine.sh('systemctl show loop | grep -q auto-restart'), { timeout: 30_000 });
  const units = ['probe-agent', '-.mount', 'one', 'absent', 'loop', 'rescue.target'];
  const { findings, values } = await resultOf('SYSTEMD_UNITS', { units });
  expect(values).toMatchObject({ 'active{unit="probe-agent.service"}': 1, 'active{unit="-.mount"}': 1, failed: 1 });
  expect(findings.map(({ status, message }) => `${status} ${message}`).sort()).toEqual([
    'crit absent.service does not exist',
    'crit loop.service is activating (auto-restart)',
    'crit one.service has failed (exit-code)',
    'crit rescue.target is inactive (dead)',
  ]);
});

test('an umbrella unit is only as healthy as its instances', async () => {
  // The same shape as Debian's postgresql.service and postgresql@.service.
  const umbrella = '[Service]\nType=oneshot\nExecStart=/bin/true\nRemainAfterExit=on\n';
  machine.write({
    '/etc/systemd/system/db.service': `[Unit]\nWants=db@15-main.service\n${umbrella}`,
    '/etc/systemd/system/db@.service': '[Unit]\nPartOf=db.service\n[Service]\nExecStart=/bin/sleep infinity\n',
    '/etc/systemd/system/empty.service': umbrella,
  });
  await machine.sh('systemctl daemon-reload; systemctl start db db@15-main empty');
  expect(await resultOf('SYSTEMD_UNITS', { units: ['db'] })).toMatchObject({ status: 'ok' });
  await machine.sh('systemctl stop db@15-main; systemctl is-active db');
  expect(await resultOf('SYSTEMD_UNITS', { units: ['db'] })).toMatchObject(crit('db@15-main.service is inactive'));
  expect(await resultOf('SYSTEMD_UNITS', { units: ['empty'] })).toMatchObject({ status: 'unknown' });
});

test('PING fails without the right to ping, and without the program', async () => {
  const dropIn = '[Service]\nCapabilityBoundingSet=\nAmbientCapabilities=\n';
  machine.write({ '/etc/systemd/system/probe-agent.service.d/override.conf': dropIn });
  await machine.sh('systemctl daemon-reload; systemctl restart probe-agent');
  expect(await resultOf('PING', { host: '::1' })).toMatchObject({ outcome: 'failure', status: 'unknown' });
  await machine.sh('rm /usr/bin/ping /bin/ping -f');
  expect(await resultOf('PING', { host: '::1' })).toMatchObject({
    outcome: 'failure',
    message: expect.stringContaining('ping is not installed'),
  });
});

test('names that a resolver never answers for do not hold up one that resolves', async () => {
  const servers = `require('dgram').createSocket('udp4').bind(53, '127.0.0.1', () =>
    require('http').createServer((_, reply) => reply.end()).listen(8080, '127.0.0.1'))`;
  const probe = (host: string) => ({ type: 'HTTP', timeout: '4s', retries: 0, with: { url: `http://${host}:8080` } });
  const probes = Object.fromEntries(['a', 'b', 'c', 'd', 'localhost'].map((host) => [host, probe(host)]));
  machine.copyIn(process.execPath, '/root/node');
  machine.write({
    '/root/servers.cjs': servers,
    '/etc/resolv.conf': 'nameserver 127.0.0.1\noptions timeout:8 attempts:1\n',
    '/root/kit/default.yaml': JSON.stringify({ probes }),
  });
  await machine.sh('systemd-run /root/node /root/servers.cjs');
  await vi.waitFor(() => machine.sh('bash -c ": </dev/tcp/127.0.0.1/8080"'), { timeout: 30_000 });
  const results = jsonLines((await machine.exec('probe-agent once --json --config /root/kit')).stdout);
  const hung = crit('no answer within 4s');
  expect(results.sort((a, b) => a.probe.localeCompare(b.probe))).toMatchObject([
    hung,
    hung,
    hung,
    hung,
    { status: 'ok' },
  ]);
});
