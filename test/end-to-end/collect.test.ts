import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import type { Result, Sample } from '../../src/model/result.ts';
import { serverReport } from '../probes/formats/server-report.ts';
import { jsonLines, probeAgent, site } from '../support/cli.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { type SshHost, type SshNetwork, startSshNetwork } from '../support/ssh-hosts.ts';

const REPORT = 'var/log/lshw-dump.json';
const report = (product: string) => JSON.stringify({ ...serverReport(), product, vendor: 'Acme' }, null, 2);

let network: SshNetwork;
let hosts: Record<string, SshHost>;
beforeAll(async () => {
  network = await startSshNetwork();
  const holding = (text: string) => ({ files: { [REPORT]: text } });
  const added = await Promise.all([
    network.addHost('db1', holding(report('=Rack 1'))),
    network.addHost('web1', holding(`[${report('Blade, "2"')}${' '.repeat(2 ** 21)}]`)),
    network.addHost('bare'),
    network.addHost('corrupt', holding(report('Tower').slice(0, 500))),
    network.addHost('stranger', { key: 'unknown', ...holding(report('Stranger')) }),
    network.addHost('impostor', { key: 'changed', ...holding(report('Impostor')) }),
    network.addHost('closed', { authorized: false, ...holding(report('Closed')) }),
  ]);
  hosts = Object.fromEntries(added.map((host) => [host.name, host]));
  network.addName('dead');
});
afterAll(() => network?.stop());

const byHost = <Line extends { host: string }>(lines: Line[], pick: (line: Line) => unknown) =>
  Object.fromEntries(lines.map((line) => [line.host, pick(line)]));
const verdict = ({ outcome, attempts, error }: Result) =>
  [outcome, attempts, error?.kind, error?.reason].filter(Boolean).join(' ');
const connections = () =>
  byHost(
    Object.keys(hosts).map((host) => ({ host })),
    ({ host }) => hosts[host].connections(),
  );
const kitWith = (probes: object, more = {}) => JSON.stringify({ hostname: 'collector', probes, ...more });

async function once(ssh: object, probe: object = { run: 'hostname' }, env = {}) {
  const place = site({ 'default.yaml': kitWith({ TRIED: { retries: 0, ...probe, ssh } }) });
  return jsonLines((await probeAgent(['once', '--json', ...place.flags], env)).stdout);
}

function configWith(head: string) {
  const file = join(site().dir, "it's a config");
  writeFileSync(file, `${head}\nHost *\n${readFileSync(network.config, 'utf8')}`);
  return file;
}

test("no config relaxes the check of a host key, not even a jump host's, and nothing prompts", async () => {
  const { dir } = site({ askpass: '#!/bin/sh\ntouch "$0.ran"; echo yes' });
  const known = readFileSync(network.knownHosts, 'utf8');
  const config = configWith(`StrictHostKeyChecking no\nBatchMode no\nLogLevel QUIET\nRequestTTY force
Host behind\n  HostName ${hosts.db1.address}\n  ProxyJump stranger
Host beyond\n  HostName ${hosts.db1.address}\n  ProxyJump web1`);
  const env = {
    SSH_ASKPASS: join(dir, 'kit/askpass'),
    SSH_ASKPASS_REQUIRE: 'force',
    DISPLAY: ':0',
    SHELL: '/usr/sbin/nologin',
  };
  const results = await once(
    { hosts: ['stranger', 'impostor', 'closed', 'behind', 'beyond', 'locked@bare'], config },
    undefined,
    env,
  );
  expect(byHost(results, ({ error, message }) => error?.reason ?? message)).toEqual({
    stranger: 'host_key_unknown',
    impostor: 'host_key_changed',
    closed: 'login_refused',
    behind: 'host_key_unknown',
    beyond: 'db1',
    bare: 'no_shell',
  });
  expect(readFileSync(network.knownHosts, 'utf8')).toBe(known);
  expect(readdirSync(join(dir, 'kit'))).not.toContain('askpass.ran');
});

test('an error in the ssh config is reported with its own line, and an address stays whole', async () => {
  const config = configWith('User root\nNoSuchOption yes');
  const [[broken], [whole]] = await Promise.all([
    once({ hosts: ['db1'], config }),
    once({ hosts: [`root@${hosts.db1.address}:22`], config: network.config }),
  ]);
  expect(broken.error).toMatchObject({ reason: 'ssh_unusable', message: expect.stringContaining(`${config}: line 2`) });
  expect(whole).toMatchObject({ host: hosts.db1.address, message: 'db1' });
});

test('parallel bounds the connections, and remote hosts hold up no local script', async () => {
  const names = ['db1', 'web1', 'bare', 'corrupt'];
  const span = 'echo from=$(date +%s%3N); sleep 0.6; echo to=$(date +%s%3N)';
  const probes = { A: { run: span, ssh: { hosts: names, parallel: 2, config: network.config } }, B: { run: span } };
  const results = await site({ 'default.yaml': kitWith(probes, { concurrency: 1 }) }).json('once');
  const spans = results.map(({ samples }) => samples.map(({ value }: Sample) => value));
  const local = spans.pop();
  const atOnce = spans.map(([time]) => spans.filter(([from, to]) => from <= time && time < to).length);
  expect(results.map(({ host }) => host)).toEqual([...names, 'collector']);
  expect(Math.max(...atOnce)).toBeLessThanOrEqual(2);
  expect(local[0]).toBeLessThan(Math.max(...spans.map(([from]) => from)));
});

test('a host that waits to retry holds no place, and a stop ends the wait', async () => {
  const ssh = { hosts: ['corrupt', 'db1'], parallel: 1, config: network.config };
  const place = site({
    'default.yaml': kitWith({ LSHW: { fetch: `/${REPORT}`, every: 'day', retry_delay: '1h', ssh } }),
  });
  const daemon = await startDaemon(place);
  await daemon.record({ event: 'probe_retrying', target_host: 'corrupt' });
  await daemon.record({ event: 'probe_succeeded', target_host: 'db1' });
  expect(await daemon.stop()).toBe(0);
  expect(daemon.records({ event: 'probe_interrupted' })).toMatchObject([{ target_host: 'corrupt' }]);
});

test('collection tells failures apart, and later runs contact only the hosts still owed', async () => {
  const entry = { fetch: `/${REPORT}`, every: 'day', retries: 1, retry_delay: '50ms', ssh: { groups: ['all'] } };
  const fleet = { hosts: [...Object.keys(hosts), 'dead'], ssh: { config: network.config, connect_timeout: '3s' } };
  const place = site({ 'default.yaml': kitWith({ REPORTS: entry }), 'fleet.yaml': JSON.stringify(fleet) });
  let daemon = await startDaemon(place);
  await daemon.record({ event: 'probe_failed' }, 6);
  await daemon.record({ event: 'probe_succeeded' }, 2);

  const first = await place.json('status');
  expect(byHost(first, verdict)).toEqual({
    db1: 'success 1',
    web1: 'success 1',
    bare: 'failure 1 not_found file_missing',
    corrupt: 'failure 2 bad_output',
    stranger: 'failure 1 missing_dependency host_key_unknown',
    impostor: 'failure 1 missing_dependency host_key_changed',
    closed: 'failure 1 not_executable login_refused',
    dead: 'failure 2 unreachable host_down',
  });
  expect(daemon.records({ event: 'probe_failed', target_host: 'bare' })).toMatchObject([
    { probe: 'REPORTS', error_reason: 'file_missing', msg: expect.stringMatching(/^REPORTS on bare failed/) },
  ]);
  const rejected = join(place.state, 'probes/REPORTS/hosts/corrupt/rejected');
  expect(readdirSync(rejected).map((name) => readFileSync(join(rejected, name), 'utf8'))).toEqual([
    report('Tower').slice(0, 500),
  ]);
  const [checkpoints, history, one, unasked, table] = await Promise.all([
    place.json('checkpoints'),
    place.json('history', 'reports', '--host', 'DB1.example'),
    place.json('status', '--host', 'bare'),
    place.run('history', 'reports'),
    place.run('status'),
  ]);
  expect(checkpoints.filter(({ owed }) => !owed).map(({ host }) => host)).toEqual(['db1', 'web1']);
  expect(checkpoints).toHaveLength(8);
  expect(history).toMatchObject([{ host: 'db1', report: { product: '=Rack 1' } }]);
  expect(one).toMatchObject([{ host: 'bare' }]);
  expect(unasked).toMatchObject({ code: 64, stderr: expect.stringContaining('--host db1 or web1') });
  expect(table.stdout).toMatch(/^REPORTS +dead +unknown +failure/m);

  // The administrator fixes all but the changed key, and the agent restarts.
  await daemon.stop();
  hosts.bare.write({ [REPORT]: report('Bare') });
  hosts.corrupt.write({ [REPORT]: report('Tower') });
  hosts.closed.authorize();
  network.trust(hosts.stranger.address, hosts.stranger.publicKey);
  hosts.dead = await network.addHost('dead', { files: { [REPORT]: report('Risen') } });
  const before = connections();
  daemon = await startDaemon(place);
  const second = await place.json('trigger', 'REPORTS');
  expect(byHost(second, ({ outcome }) => outcome)).toEqual({
    ...Object.fromEntries(['bare', 'corrupt', 'stranger', 'closed', 'dead'].map((name) => [name, 'success'])),
    impostor: 'failure',
  });
  const visits = Object.entries(connections()).map(([host, count]) => [host, Number(count) - Number(before[host])]);
  expect(Object.fromEntries(visits)).toEqual({ ...byHost(second, () => 1), db1: 0, web1: 0 });

  // A report that goes bad later leaves the last good one in the inventory.
  hosts.db1.write({ [REPORT]: '' });
  expect(byHost(await place.json('trigger', 'REPORTS', '--force', '--host', 'db1'), verdict)).toEqual({
    db1: 'failure 2 bad_output',
  });
  const [inventory, csv] = await Promise.all([place.json('inventory'), place.run('inventory', '--csv')]);
  expect(inventory.map(({ host }) => host)).toEqual(['bare', 'closed', 'corrupt', 'db1', 'dead', 'stranger', 'web1']);
  expect(inventory[3]).toMatchObject({ product: '=Rack 1', vendor: 'Acme', failure: expect.stringContaining('empty') });
  expect(csv.stdout).toContain("\ndb1,'=Rack 1,Acme,");
  expect(csv.stdout).toContain('\nweb1,"Blade, ""2""",Acme,');
});

test('retry_every and a longer host list leave a host that succeeded alone, and alerts are per host', async () => {
  const entry = { run: 'test -e ready', every: 'day', retries: 0, retry_every: '1s', ssh: { groups: 'all' } };
  const place = site({
    'default.yaml': kitWith({ READY: entry }),
    'fleet.yaml': `ssh: { config: ${network.config} }\nhosts:\n  - db1\n  - web1\n`,
  });
  hosts.db1.write({ 'root/ready': '' });
  const before = hosts.db1.connections();
  const daemon = await startDaemon(place);
  await daemon.record({ event: 'probe_failed', target_host: 'web1' });
  hosts.web1.write({ 'root/ready': '' });
  await daemon.record({ event: 'probe_succeeded', target_host: 'web1' });
  appendFileSync(join(place.kit, 'fleet.yaml'), '  - bare\n');
  await place.run('reload');
  await expect
    .poll(() => daemon.records({ event: 'status_changed' }).map((r) => `${r.target_host} ${r.status}`), PATIENTLY)
    .toEqual(['web1 unknown', 'web1 ok', 'bare unknown']);
  expect(hosts.db1.connections() - before).toBe(1);
});
