import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { serverReport } from '../probes/formats/server-report.ts';
import { PROGRAM, site } from '../support/cli.ts';
import { startCortex } from '../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { type SshHost, type SshNetwork, startSshNetwork } from '../support/ssh-hosts.ts';

const REPORT = 'var/log/lshw-dump.json';
const report = (product: string) => ({ [REPORT]: JSON.stringify({ ...serverReport(), product, vendor: 'Acme' }) });
const eventually = <Value>(look: () => Value) => expect.poll(look, PATIENTLY);
const lines = (problems: Record<string, string>[]) => problems.map(({ host, kind }) => `${host} ${kind}`).sort();

let network: SshNetwork;
let db1: SshHost;
let web1: SshHost;
beforeAll(async () => {
  network = await startSshNetwork();
  [db1, web1] = await Promise.all([network.addHost('db1', { files: report('Rack') }), network.addHost('web1')]);
});
afterAll(() => network?.stop());

function collector(probes: Record<string, object>, more: object = {}) {
  const ssh = { hosts: ['db1', 'web1'], config: network.config };
  const entries = Object.entries(probes).map(([name, probe]) => [name, { every: 'day', retries: 0, ssh, ...probe }]);
  return site({ 'default.yaml': JSON.stringify({ hostname: 'hub', probes: Object.fromEntries(entries), ...more }) });
}

test('a cortex takes what was collected once it is allowed, however late, and watches each host', async () => {
  const cortex = await startCortex();
  const items = async (path: string) => (await cortex.get(path)).items;
  const problems = async () => lines(await items('/problems'));
  const names = async () => (await items('/hosts?sort=name')).map(({ name }: { name: string }) => name);
  const runs = async (host: string) =>
    (await items(`/hosts/${host}/probes/LSHW/results`))?.map(({ run_id }: { run_id: string }) => run_id).reverse();
  const allow = (...hosts: string[]) => cortex.call('PUT', '/hosts/hub/collects-for', { hosts });
  const outputs = { cortex: { url: cortex.url, join_token_file: cortex.joinTokenFile } };
  const place = collector({ LSHW: { fetch: `/${REPORT}` } }, { outputs });
  const daemon = await startDaemon(place);
  const ran = (host: string) =>
    daemon.records({ target_host: host }).flatMap(({ outcome, event, run_id }) => {
      return outcome !== undefined && event.startsWith('probe_') ? [run_id] : [];
    });

  await eventually(() => [ran('db1').length, ran('web1').length]).toEqual([1, 1]);
  await place.run('trigger', 'LSHW', '--force');
  await cortex.record({ event: 'intake_refused' });
  await eventually(() => items('/problems')).toMatchObject([
    { host: 'hub', status: 'warn', message: expect.stringContaining('db1, web1, but may not report') },
  ]);
  expect(await names()).toEqual(['hub']);

  // What was refused is remembered through a restart, and through a permission that covers only some of it.
  await cortex.stop();
  await cortex.start();
  await allow('DB*');
  await eventually(() => runs('db1')).toEqual(ran('db1'));
  expect(await names()).toEqual(['db1', 'hub']);
  await allow('db*', 'web1');
  await eventually(() => runs('web1')).toEqual(ran('web1'));
  expect(await runs('db1')).toHaveLength(2);
  await eventually(problems).toContain('web1 failure');
  expect((await problems()).filter((line) => !line.startsWith('web1'))).toEqual([]);
  expect((await cortex.get('/hosts/db1')).host).toMatchObject({ collector: 'hub', status: 'ok', silent: false });

  const visits = db1.connections();
  web1.write(report('Blade'));
  await cortex.call('POST', '/hosts/web1/probes/LSHW/run', { force: true });
  await eventually(problems).toEqual([]);
  expect(db1.connections()).toBe(visits);
  const machines = [
    { host: 'db1', product: 'Rack', vendor: 'Acme' },
    { host: 'web1', product: 'Blade', vendor: 'Acme' },
  ];
  expect((await items('/inventory')).filter(({ product }: { product?: string }) => product)).toMatchObject(machines);
  expect(await cortex.json('inventory')).toMatchObject(machines);

  // A collected name is taken until it is released, and is collected for before and after an agent has it.
  await cortex.call('POST', '/hosts/db1/release');
  expect(await cortex.call('POST', '/hosts/db1/probes/LSHW/run', { force: true })).toMatchObject({ status: 200 });
  await startDaemon(site({ 'default.yaml': JSON.stringify({ hostname: 'db1', probes: { UPTIME: true }, outputs }) }));
  await eventually(async () => (await cortex.get('/hosts/db1')).probes).toMatchObject([
    { probe: 'LSHW', status: 'ok' },
    { probe: 'UPTIME', status: 'ok' },
  ]);
  await eventually(() => runs('db1')).toHaveLength(3);

  // A host that is no longer allowed leaves the pages, and its history stays.
  await allow('db1');
  await eventually(names).toEqual(['db1', 'hub']);
  expect(await cortex.json('history', 'LSHW', '--host', 'web1')).toHaveLength(3);
});

test("each host has its own notifications, one's success hides no failure from a ping, and the dashboard shows both", async () => {
  const receiver = await startReceiver();
  const told = () =>
    receiver.requests
      .filter(({ path }) => path === '/hook')
      .map(({ body }) => JSON.parse(body))
      .map(({ host, status }) => `${host} ${status}`);
  const pings = () => receiver.requests.map(({ path }) => path).filter((path) => path !== '/hook');
  const place = collector(
    { READY: { run: 'test -e ready', ping: `${receiver.url}/ping` } },
    { notify: [{ webhook: { url: `${receiver.url}/hook` } }] },
  );
  const daemon = await startDaemon(place);
  await eventually(() => told().sort()).toEqual(['db1 unknown', 'web1 unknown']);
  await eventually(pings).toEqual(['/ping/fail', '/ping/fail']);

  // The agent forgets neither failure over a restart.
  await daemon.stop();
  await startDaemon(place);
  db1.write({ 'root/ready': '' });
  await place.run('trigger', 'READY', '--host', 'db1');
  await eventually(() => told().slice(2)).toEqual(['db1 ok']);
  await eventually(() => pings().slice(2)).toEqual(['/ping/fail']);

  const dashboard = spawn(process.execPath, [PROGRAM, 'dashboard', '--listen', '127.0.0.1:0', ...place.flags]);
  onTestFinished(() => void dashboard.kill());
  const url = /http:\/\/[\d.:]+/.exec(String(await once(dashboard.stdout, 'data')));
  const items = async (path: string) => JSON.parse(await (await fetch(`${url}/api/v1${path}`)).text()).items;
  expect(await items('/hosts?sort=name')).toMatchObject([
    { name: 'db1', collector: 'hub', status: 'ok' },
    { name: 'hub', status: 'ok' },
    { name: 'web1', collector: 'hub', status: 'unknown' },
  ]);
  expect(lines(await items('/problems'))).toEqual(['web1 failure', 'web1 owed']);

  web1.write({ 'root/ready': '' });
  await place.run('trigger', 'READY');
  await eventually(() => told().slice(3)).toEqual(['web1 ok']);
  await eventually(() => pings().slice(3)).toEqual(['/ping']);

  // A silence of one host holds back only that host's notifications, until it is ended.
  await place.run('silence', '--host', 'db1', '--for', '1h');
  for (const host of [db1, web1]) rmSync(host.path('root/ready'));
  for (const host of ['db1', 'web1']) await place.run('trigger', 'READY', '--force', '--host', host);
  await eventually(() => told().slice(4)).toEqual(['web1 unknown']);
  expect(await place.json('silence', '--end', '--host', 'web1')).toEqual([]);
  expect(await place.json('silence', '--end', '--host', 'db1')).toMatchObject([{ host: 'db1' }]);
  await eventually(() => told().slice(5)).toEqual(['db1 unknown']);
});
