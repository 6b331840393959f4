import { expect, test } from 'vitest';
import { identify } from '../../src/agent/identity.ts';
import { loadKit } from '../../src/config/load.ts';
import { assign } from '../../src/model/assignments.ts';
import { site } from '../support/cli.ts';
import { startDaemon } from '../support/daemon.ts';
import { type Files, scratch } from '../support/scratch.ts';

const FLEET = 'ssh: { parallel: 3 }\nhosts: [ops@db1.example:2222]\ngroups: { web: [web1, web2] }';

const load = (entry: string, files: Files = {}) =>
  loadKit({
    kit: scratch({ 'default.yaml': `probes:\n  ${entry}`, 'fleet.yaml': FLEET, ...files }),
    host: 'me',
    hostRoot: '/',
  });
function probesOf(...args: Parameters<typeof load>) {
  const loaded = load(...args);
  if (!loaded.ok) throw new Error(loaded.errors.join('\n'));
  return loaded.config.probes;
}

test("a probe's hosts come from its list and its groups, once each, with what fleet.yaml knows of them", () => {
  const [{ source }] = probesOf('A: { fetch: /r, ssh: { hosts: [DB1, web2], groups: web, connect_timeout: 2s } }');
  expect(source).toMatchObject({
    fetch: '/r',
    maxOutputBytes: 16 * 2 ** 20,
    ssh: {
      hosts: [{ name: 'db1', user: 'ops', port: 2222 }, { name: 'web2' }, { name: 'web1' }],
      parallel: 3,
      connectTimeoutMs: 2000,
    },
  });
});

test.each([
  ['A: { fetch: /r }', 'probes.A.fetch needs hosts to fetch from'],
  ['A: { fetch: /r, run: x, ssh: { hosts: a } }', 'probes.A.run cannot be used together with "fetch"'],
  ['A: { run: x, max_age: 1d }', 'probes.A.max_age is only for "fetch"'],
  ['A: { run: x, ssh: { parallel: 2 } }', 'probes.A.ssh needs "hosts" or "groups"'],
  ['A: { run: x, ssh: { groups: [wbe] } }', '"wbe" is not a group in fleet.yaml'],
  ['A: { run: x, ssh: { hosts: ["-oProxyCommand=x"] } }', 'probes.A.ssh.hosts[0] must be a host such as'],
  ...['a b', "a'b", 'a"b', 'a;b', '$(a)', '-l@a', 'x y@a'].map((host) => [
    `A: { run: x, ssh: { hosts: [${JSON.stringify(host)}] } }`,
    'probes.A.ssh.hosts[0] must be a host such as',
  ]),
  ['A: { run: x, ssh: { hosts: [a.x, a.y] } }', 'is a second host named a'],
  ['A: { run: x, ssh: { hosts: a, parallel: 0 } }', 'from 1 to 256'],
  ['CPU: { ssh: { hosts: a } }', 'probes.CPU.ssh is only for a script or command'],
])('%s is refused', (entry, error) => {
  expect(load(entry)).toEqual({ ok: false, errors: [expect.stringContaining(error)] });
});

test('a later layer may replace run with fetch, or make a remote probe local', () => {
  const entry = 'A: { run: x, args: [y], ssh: { hosts: a } }';
  expect(probesOf(entry, { 'local.yaml': 'probes: { A: { fetch: /r } }' })[0].source).toMatchObject({ fetch: '/r' });
  expect(assign(probesOf(entry, { 'local.yaml': 'probes: { A: { ssh: null } }' }), 'me')).toMatchObject([
    { host: 'me' },
  ]);
});

test("a host's runs are untouched by a change to the other hosts, but not by one to its own address", () => {
  const first = (ssh: string) => identify(assign(probesOf(`A: { run: x, ssh: ${ssh} }`), 'me')[0]);
  expect(first('{ hosts: [a, b], parallel: 1 }')).toBe(first('{ hosts: a }'));
  expect(first('{ hosts: root@a }')).not.toBe(first('{ hosts: a }'));
});

test('a bad fleet.yaml fails check, but rejects the kit only for a host that collects', async () => {
  const bad = { 'fleet.yaml': 'hots: []' };
  expect(load('CPU: true', bad).ok).toBe(true);
  expect(load('A: { run: x, ssh: { hosts: a } }', bad).ok).toBe(false);
  expect(await site(bad).run('check')).toMatchObject({ code: 78, stderr: expect.stringContaining('fleet.yaml:1:1') });
});

test('list names the hosts, and a missing ssh config fails each of them before any connection', async () => {
  const place = site({ 'default.yaml': 'probes: { A: { fetch: /r, ssh: { hosts: [a, b], config: absent } } }' });
  const [[listed], results] = await Promise.all([place.json('list'), place.json('once')]);
  expect(listed).toMatchObject({ probe: 'A', about: 'fetch /r', hosts: ['a', 'b'] });
  expect(results).toMatchObject(['a', 'b'].map((host) => ({ host, attempts: 1, error: { reason: 'ssh_unusable' } })));
});

test('--host picks one remote host, also by a name with a dot, and never stands for the collector', async () => {
  const place = site({
    'default.yaml': 'probes: { UPTIME: true, A: { fetch: /r, every: day, ssh: { groups: all, config: absent } } }',
    'fleet.yaml': 'hosts: [db1, { name: db1.eu, address: other }]',
  });
  await startDaemon(place);
  const hosts = async (...args: string[]) => (await place.json(...args)).map(({ host }) => host);
  expect(await hosts('trigger', 'A', '--host', 'DB1.eu')).toEqual(['db1.eu']);
  expect(await hosts('trigger', 'A', '--host', 'db1.example')).toEqual(['db1']);
  expect(await hosts('status', '--host', 'db1.eu')).toEqual(['db1.eu']);
  expect(await hosts('once', 'a', '--host', 'db1')).toEqual(['db1']);
  const [local, mistyped] = await Promise.all([
    place.run('trigger', 'UPTIME', '--host', 'db1'),
    place.run('silence', '--for', '1h', '--host', 'bd1'),
  ]);
  expect(local).toMatchObject({ code: 64, stderr: expect.stringContaining('UPTIME on db1') });
  expect(mistyped).toMatchObject({ code: 64, stderr: expect.stringContaining('collects from no host "bd1"') });
});
