import { X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { CORTEX_FOLDERS, findFolders } from '../../src/base/folders.ts';
import { startingAdvice } from '../../src/cortex/log-messages.ts';
import { Accounts } from '../../src/cortex/logins/accounts.ts';
import { expiryOf, expiryWarnings, readCertificate } from '../../src/cortex/server/certificate.ts';
import { readSettings, settingsToRunOn } from '../../src/cortex/settings.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { site } from '../support/cli.ts';
import { spawnCortex, startCortex } from '../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { scratch } from '../support/scratch.ts';
import { joinAs } from './intake/rig.ts';

test.each([
  ['listen: 0.0.0.0:9750', /^cortex.yaml:1:\d+: listen .*plain HTTP/],
  ['listen: "[::]:9750"\nbehind_proxy: []', /plain HTTP/],
  ['listen: 127.0.0.1:99999', /^cortex.yaml:1:\d+: .*address and a port/],
  ['\nlisen: 9750', /^cortex.yaml:2:1: .*did you mean "listen"/],
  ['behind_proxy: true', /proxy's address/],
  ['silent_after: 180', /with a unit/],
  ['public_names: [https://cortex.example]', /no scheme or port/],
  ['tls: { cert_file: a.crt }', /key_file/],
])('cortex.yaml is refused for %j', (yaml, error) => {
  expect(readSettings(scratch({ 'cortex.yaml': yaml })).errors).toEqual([expect.stringMatching(error)]);
});

test('cortex.yaml reads the same however it was saved, and may be empty or missing', () => {
  const yaml = 'listen: 0.0.0.0:80\nbehind_proxy: 10.0.0.0/8\nretention: { age: 7d }\n';
  const read = (content: string | Buffer) => {
    const kit = scratch();
    writeFileSync(join(kit, 'cortex.yml'), content);
    return readSettings(kit);
  };
  expect(read(yaml).value).toMatchObject({ proxies: ['10.0.0.0/8'], retention: { ageMs: 7 * 86_400_000 } });
  expect(read(Buffer.from(`\uFEFF${yaml.replaceAll('\n', '\r\n')}`, 'utf16le'))).toEqual(read(yaml));
  expect(read('# nothing\n')).toEqual(readSettings(scratch()));
  expect(read('').value.listen).toEqual({ host: '127.0.0.1', port: 9750 });
});

test('a cortex that init has made does not fall back on the defaults when its cortex.yaml is lost', () => {
  expect(settingsToRunOn({ kit: scratch(), state: scratch() }).listen.port).toBe(9750);
  expect(() => settingsToRunOn({ kit: scratch(), state: scratch({ 'join.token': 'x' }) })).toThrow(
    /is gone; put it back/,
  );
});

test('nor does one with a hand-written cortex.yaml, once a host has joined', () => {
  const state = scratch({ 'hosts/web1.json': '{}' });
  expect(() => settingsToRunOn({ kit: scratch(), state })).toThrow(/is gone; put it back/);
});

test("the cortex's folders are apart from the agent's", () => {
  expect(findFolders({ config: '/etc/probe-agent' }, {}, CORTEX_FOLDERS)).toEqual(CORTEX_FOLDERS);
  expect(findFolders({ config: '/kit' }, { XDG_STATE_HOME: '/s' }, CORTEX_FOLDERS).state).toBe('/s/probe-cortex');
});

test('check and the cortex refuse a bad cortex.yaml with status 78', async () => {
  const { run } = site({ 'cortex.yaml': 'listen: nowhere' });
  for (const command of ['check', 'cortex'])
    expect(await run(command)).toMatchObject({ code: 78, stderr: expect.stringMatching(/^cortex.yaml:1:/) });
});

test('a cortex says at its start that nobody can log in, or that its join token will not do', () => {
  const kit = scratch({ 'cortex.yaml': 'join_token_file: token', token: 'short' });
  expect(startingAdvice(readSettings(kit).value, false)).toEqual([
    expect.stringMatching(/^nobody can log in/),
    expect.stringMatching(/^no host can join: .*too short/),
  ]);
});

test('a misspelt command starts no cortex', async () => {
  expect(await site().run('cortex', 'inti')).toMatchObject({ code: 64, stderr: expect.stringContaining('"init"?') });
});

test('accounts of a newer version, or damaged ones, are refused and left as they are', () => {
  const state = scratch();
  const path = join(state, 'accounts.db');
  new Accounts(state).close();
  new Database(path, { timeout: 0 }).exec('PRAGMA user_version = 99');
  expect(() => new Accounts(state)).toThrow(/newer probe-agent/);
  writeFileSync(path, 'rubbish '.repeat(1000));
  expect(() => new Accounts(state)).toThrow(/restore a backup/);
  expect(readFileSync(path, 'utf8')).toBe('rubbish '.repeat(1000));
});

test('init makes a cortex that serves TLS, overwrites nothing, and a reload takes a new certificate', async () => {
  const place = site();
  const file = (name: string) => join(place.state, name);
  const init = () => place.run('cortex', 'init', '--listen', '127.0.0.1:0', '--name', 'Cortex.example');
  expect((await init()).stdout).toMatch(/Added the login admin, with the password \S{20}\n/);
  const secrets = ['join.token', 'cortex.key', 'accounts.db'].map(file);
  expect(secrets.map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
  const before = secrets.map((path) => readFileSync(path));
  expect((await init()).stdout.match(/^Kept/gm)).toHaveLength(4);
  expect(secrets.map((path) => readFileSync(path))).toEqual(before);

  const expiry = expiryOf(readCertificate(settingsToRunOn(place).tls));
  expect([15, 13, -1].map((days) => expiryWarnings(expiry, expiry - days * 86_400_000).join())).toEqual([
    '',
    expect.stringContaining(`expires at ${new Date(expiry).toISOString()}`),
    expect.stringContaining('expired'),
  ]);

  const port = Number(new URL(await spawnCortex(place).url()).port);
  const served = () =>
    new Promise((resolve, reject) => {
      const options = { host: '127.0.0.1', port, servername: 'cortex.example', ca: readFileSync(file('cortex.crt')) };
      const socket = connect(options, () => {
        resolve(socket.getPeerCertificate().fingerprint256);
        socket.destroy();
      }).on('error', reject);
    });
  const first = await served();
  rmSync(file('cortex.key'));
  expect(await place.run('cortex', 'reload')).toMatchObject({
    code: 78,
    stderr: expect.stringContaining('cortex.key'),
  });
  expect(await served()).toBe(first);
  rmSync(file('cortex.crt'));
  await init();
  await place.run('cortex', 'reload');
  expect(await served()).toBe(new X509Certificate(readFileSync(file('cortex.crt'))).fingerprint256);
});

test('a bad reload keeps the running settings and shows on the overview; a second cortex is refused', async () => {
  const cortex = await startCortex();
  cortex.configure('silent_after: soon');
  cortex.child.kill('SIGHUP');
  await cortex.record({ event: 'config_rejected' });
  expect((await cortex.get('/overview')).troubles).toEqual([expect.stringContaining('cortex.yaml:3:')]);
  cortex.configure('notify: [{ name: pager, command: "cat > told" }]');
  cortex.child.kill('SIGHUP');
  await cortex.record({ event: 'config_loaded' });
  expect((await cortex.get('/overview')).troubles).toEqual([]);
  expect((await cortex.run('cortex', 'notify', '--test')).stdout).toMatch(/pager +sent/);
  expect(readFileSync(join(cortex.kit, 'told'), 'utf8')).toContain('"kind":"test"');
  expect(await cortex.run('cortex')).toMatchObject({ code: 1, stderr: expect.stringContaining('already running') });
  expect(await cortex.stop()).toBe(0);
});

test('hosts are listed, revoked, released and allowed from the shell, whether or not the cortex runs', async () => {
  const cortex = await startCortex();
  await joinAs(cortex.url, 'jump', 'credential', readFileSync(cortex.joinTokenFile, 'utf8').trim());
  await cortex.run('cortex', 'host', 'allow', 'jump', 'db*');
  expect(await cortex.run('cortex', 'host', 'revoke', 'other')).toMatchObject({
    code: 64,
    stderr: 'there is no host named "other"\n',
  });
  await cortex.stop();
  expect((await cortex.run('cortex', 'host', 'revoke', 'JUMP')).code).toBe(0);
  expect((await cortex.run('cortex', 'host', 'list')).stdout).toMatch(/^jump +revoked /m);
  await cortex.start();
  expect(await cortex.get('/hosts/jump')).toMatchObject({ host: { state: 'revoked' }, collects_for: ['db*'] });
  await cortex.run('cortex', 'host', 'release', 'jump');
  expect(JSON.parse((await cortex.run('cortex', 'host', 'list', '--json')).stdout).state).toBe('released');
  expect((await cortex.get('/audit?limit=3')).items.map(({ action }) => action)).toEqual([
    'release host',
    'revoke host',
    'allow collector',
  ]);
});

test('a backup made while it runs restores logins, hosts and results, and the agent fills in the rest', async () => {
  const cortex = await startCortex();
  const place = site({ 'default.yaml': `hostname: web1\nprobes: { UPTIME: { every: 1s } }\n${cortex.agentYaml}` });
  await startDaemon(place);
  const runs = async () =>
    (await cortex.get('/hosts/web1/probes/UPTIME/results?limit=1000')).items?.map(({ run_id }) => run_id) ?? [];
  await expect.poll(async () => (await runs()).length, PATIENTLY).toBeGreaterThan(0);
  const folder = scratch();
  expect((await cortex.run('cortex', 'backup', folder)).code).toBe(0);
  const [name, ...others] = readdirSync(folder);
  const backup = join(folder, name);
  expect([statSync(backup).mode & 0o777, others]).toEqual([0o600, []]);
  expect((await cortex.run('cortex', 'backup', backup)).stderr).toContain('exists');
  expect((await cortex.run('cortex', 'restore', backup)).stderr).toContain('never replaces');
  const later = await runs();
  await cortex.stop('SIGKILL');
  rmSync(cortex.state, { recursive: true });

  const cut = join(folder, 'cut');
  writeFileSync(cut, readFileSync(backup));
  truncateSync(cut, statSync(cut).size - 4096);
  expect(await cortex.run('cortex', 'restore', cut)).toMatchObject({
    code: 65,
    stderr: expect.stringContaining('not a complete backup'),
  });
  expect(existsSync(join(cortex.state, 'store.db'))).toBe(false);
  expect((await cortex.run('cortex', 'restore', backup)).stdout).toContain('1 host');
  await cortex.start();
  await expect.poll(runs, PATIENTLY).toEqual(expect.arrayContaining(later));
  expect(cortex.records({ event: 'host_joined' })).toEqual([]);

  await cortex.stop();
  writeFileSync(join(cortex.state, 'store.db'), 'rubbish '.repeat(1000));
  await cortex.start();
  expect((await cortex.get('/users')).total).toBe(1);
});
