// The pages with real agents in unusual places: behind a proxy, deployed, collected over SSH, released, or with a wrong clock.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Site, USER } from '../../scripts/demo/site.ts';
import { HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import { VERSION } from '../../src/base/version.ts';
import { PROGRAM, probeAgent, site } from '../support/cli.ts';
import { ADMIN, startCortex } from '../support/cortex.ts';
import { startDaemon } from '../support/daemon.ts';
import { needPackages } from '../support/debian.ts';
import { bootFleetHost, commitAll } from '../support/deploy-fleet.ts';
import { releasedProgram } from '../support/released.ts';
import { type SshNetwork, startSshNetwork } from '../support/ssh-hosts.ts';
import { wallClock } from '../support/wall-clock.ts';
import {
  answer,
  button,
  card,
  eventually,
  link,
  logIn,
  problem,
  row,
  sharedBrowser,
  textOf,
  textsOf,
} from './dashboard/browser.ts';
import { certificateFor, startTlsProxy } from './dashboard/tls-proxy.ts';

const browser = sharedBrowser();
let network: SshNetwork;
let cortex: Site;
let proxy: Awaited<ReturnType<typeof startTlsProxy>>;

beforeAll(async () => {
  needPackages('git');
  network = await startSshNetwork();
  cortex = new Site(PROGRAM);
  await cortex.startCortex(`behind_proxy: [127.0.0.1]\npublic_names: [${network.address}]\n`);
  proxy = await startTlsProxy(join(cortex.dir, 'proxy'), cortex.url, network.address);
});
afterAll(async () => {
  await proxy?.stop();
  await Promise.all([cortex?.close(), network?.stop()]);
});

const visit = (path: string) => browser.visit(cortex, path);

function agentPlace(hostname: string, kit: object, files = {}) {
  const outputs = { cortex: { url: cortex.url, join_token_file: join(cortex.dir, 'join.token') } };
  return site({ 'default.yaml': JSON.stringify({ hostname, outputs, ...kit }), ...files });
}

test('a login over TLS behind the proxy of the manual gets a secure cookie, live updates and working controls', async () => {
  const page = await browser.blank(`https://127.0.0.1:${proxy.port}`, { ignoreHTTPSErrors: true });
  await page.goto('/tokens');
  await logIn(page, USER, cortex.password);
  await page.getByText('Live', { exact: true }).waitFor();
  expect(await page.context().cookies()).toContainEqual(
    expect.objectContaining({ name: 'probe_session', secure: true }),
  );
  await button(page, 'New token').click();
  await answer(page, 'Create', { Name: 'through-the-proxy' });
  await row(page, 'through-the-proxy').waitFor();
});

test('Kits shows the date and the commit of a real deploy, then an edit of a script on the host', async () => {
  const machine = await bootFleetHost(network, 'web1');
  onTestFinished(() => machine.stop());
  machine.write({ '/etc/join.token': readFileSync(join(cortex.dir, 'join.token')), '/etc/proxy.crt': proxy.cert });
  const output = {
    url: `https://${network.address}:${proxy.port}`,
    join_token_file: '/etc/join.token',
    ca_file: '/etc/proxy.crt',
  };
  const repository = site({
    'default.yaml': JSON.stringify({ outputs: { cortex: output }, probes: { DUMP: { run: ['./bin/dump'] } } }),
    'fleet.yaml': JSON.stringify({ hosts: ['web1'], ssh: { config: network.config } }),
    'bin/dump': '#!/bin/sh\necho 1\n',
  });
  await startDaemon(agentPlace('earlier', {}));
  const commit = commitAll(repository.kit);
  const before = Date.now();
  const deploy = await probeAgent(['deploy', '--git', repository.kit, '--json']);
  expect(deploy.code, deploy.stdout + deploy.stderr).toBe(0);
  const { kit_id } = JSON.parse(deploy.stdout);

  const page = await visit('/kits');
  const deployed = row(page, 'web1');
  await textOf(deployed).toMatch(new RegExp(`^${kit_id} newest.*${commit.slice(0, 12)}\\)${VERSION}`));
  expect(Date.parse(await deployed.locator('time').getAttribute('datetime'))).toBeGreaterThan(before);
  await textOf(row(page, 'earlier')).toMatch(/^[\da-f]{12} (?!newest)/);
  await machine.sh('echo "echo 2" >>/etc/probe-agent/bin/dump');
  await textOf(deployed).toContain('then edited on the host');
  expect(await deployed.textContent()).not.toContain(kit_id);
});

test('a run shows the stderr and the duration of each attempt, and that of a released agent still shows', async () => {
  const FLAKY = { run: 'echo "try $PROBE_ATTEMPT failed" >&2; exit 1', every: 'day', retries: 2, retry_delay: '10ms' };
  await Promise.all([
    startDaemon(agentPlace('new', { probes: { FLAKY } })),
    startDaemon({ ...agentPlace('old', { probes: { FLAKY } }), program: releasedProgram() }),
  ]);
  const page = await visit('/?host=new&kind=failure');
  await page.locator('.message a').click();
  await textsOf(card(page, 'Attempts').locator('pre')).toEqual(['try 1 failed', 'try 2 failed', 'try 3 failed']);
  await textsOf(card(page, 'Attempts').locator('td.number')).toEqual(
    Array(3).fill(expect.stringMatching(/^[\d.]+m?s$/)),
  );
  await page.goto('/?host=old&kind=failure');
  await page.locator('.message a').click();
  await textOf(card(page, 'Attempts').locator('tbody tr').last()).toMatch(/try 3 failednot recorded$/);
  await page.goto('/kits?q=old');
  await textOf(page.locator('tbody')).toContain('not reported');
  await page.goto('/checkpoints?probe=FLAKY&state=owed');
  await textsOf(page.locator('tbody th')).toEqual(['new FLAKY', 'old FLAKY']);
});

test('a job shows as not run, running and waiting, and then with the end of its output', async () => {
  const DUMP = { run: 'until [ -e go ]; do sleep 0.1; done; echo dumping; echo "disk full" >&2; exit 1', lock: 'disk' };
  const place = agentPlace('jobs', { jobs: { DUMP, COPY: { run: 'true', lock: 'disk' } } });
  await startDaemon(place);
  const page = await browser.visit(cortex, '/hosts/jobs', { tolerate: /status of 404/ });
  await textOf(row(page, 'DUMP')).toContain('Not run yet');
  await button(page, 'Run now DUMP').click();
  await textOf(card(page, 'Running now')).toContain('DUMP  Running');
  await button(page, 'Run now COPY').click();
  await textOf(card(page, 'Running now')).toMatch(/COPY +Waiting.*disk/);
  await link(card(page, 'Running now'), 'DUMP').click();
  place.write({ go: '' });
  await textOf(card(page, 'The end of its output').locator('pre')).toBe('dumping\ndisk full');
  expect(await page.locator('.running').count()).toBe(0);
});

test('a host that is collected over SSH names its collector, runs on request, and has no kit', async () => {
  const host = await network.addHost('nas1', { files: { 'root/count': '7\n' } });
  const COUNT = { run: 'cat /root/count', every: 'day', ssh: { hosts: ['nas1'], config: network.config } };
  await startDaemon(agentPlace('hub', { probes: { COUNT } }));
  const page = await browser.visit(cortex, '/hosts/hub', { tolerate: /status of 404/ });
  await textOf(problem(page, 'Agent problem')).toContain('it collects from nas1');
  await button(page, 'Collect for…').click();
  await answer(page, 'Save', { Hosts: 'nas*' });
  await page.goto('/hosts/nas1');
  await textOf(page.locator('.facts')).toContain('Collected byhub');
  await textOf(card(page, 'COUNT').locator('figcaption')).toBe('value7');
  host.write({ 'root/count': '8\n' });
  await button(page, 'Run now COUNT').click();
  await textOf(row(card(page, 'Probes'), 'COUNT').locator('.message')).toContain('8');
  await page.goto('/kits');
  await link(page, 'hub').waitFor();
  expect(await link(page, 'nas1').count()).toBe(0);
});

test('a skewed clock is a problem, and is among the facts of its host', async () => {
  const clock = wallClock(Date.now() + 10 * MINUTE);
  const probes = { TICK: { run: 'echo 1', every: '1s' } };
  const place = agentPlace('skewed', { probes });
  await startDaemon(place, clock.env);
  const page = await browser.visit(cortex, '/hosts/skewed', { tolerate: /status of 404/ });
  await textOf(problem(page, 'Skewed clock')).toMatch(/its clock is (9m5\ds|10m\d*s?) ahead/);
  await textOf(page.locator('.facts')).toMatch(/Clock(9m5\ds|10m\d*s?) ahead/);
});

test("following the Welcome page's advice joins a host, though the cortex's certificate lacks the name", async () => {
  const { cert, key } = await certificateFor(['cortex.example.org']);
  const files = site({ cert, key });
  const own = await startCortex(`tls: { cert_file: ${files.kit}/cert, key_file: ${files.kit}/key }`);
  const page = await browser.blank(own.url, { ignoreHTTPSErrors: true });
  await page.goto('/');
  await logIn(page, ADMIN.user, ADMIN.password);
  const yaml = (await page.locator('.join pre').textContent()).replace('/etc/probe-agent.token', own.joinTokenFile);
  const needsFile = !(await page.locator('.join').textContent()).includes('own certificate needs no further setting');
  await startDaemon(
    site({ 'default.yaml': `hostname: first\n${yaml}\n${needsFile ? `    ca_file: ${files.kit}/cert\n` : ''}` }),
  );
  await textOf(page.locator('h1')).toBe('Problems');
});

test("one host's dashboard tells the age of a failure, of a stopped agent, and that a state folder is wrong", async () => {
  const probes = {
    BROKEN: { run: 'exit 1', every: 'day', retries: 0, retry_every: '1d' },
    FINE: { run: 'echo 1', every: 'day' },
  };
  const place = site({ 'default.yaml': JSON.stringify({ hostname: 'alone', probes }) });
  const agent = await startDaemon(place, wallClock(Date.now() - 5 * HOUR).env);
  await Promise.all([agent.record({ event: 'probe_failed' }), agent.record({ probe: 'FINE', outcome: 'success' })]);
  await agent.stop();
  const dashboard = async (...flags: string[]) => {
    const child = spawn(process.execPath, [PROGRAM, 'dashboard', '--listen', '0', ...place.flags, ...flags]);
    onTestFinished(() => void child.kill());
    return browser.blank(/http:\S+/.exec(String(await once(child.stdout, 'data')))[0]);
  };
  const page = await dashboard();
  await page.goto('/hosts/alone');
  await textOf(problem(page, 'Failed run').locator('.problem-age')).toBe('Began 5 h ago');
  await textOf(page.locator('.facts')).toContain('Last contact5 h ago');
  await textOf(row(page, 'FINE').locator('.status')).toBe('Stale');

  const mistyped = await dashboard('--state', `${place.state}-typo`);
  await mistyped.goto('/');
  await textOf(mistyped.getByRole('alert')).toContain(`There is no store in ${place.state}-typo`);
  await eventually(() => mistyped.locator('main').textContent()).not.toContain('never succeeded');
});
