import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';

const HOST_FILE = '/etc/probe-agent/hosts/web1.yaml';
const FOUR = ['MYSQL', 'NGINX', 'POSTGRESQL', 'REDIS'];
const UNITS = 'mariadb nginx postgresql redis-server';
let machine: Machine;

beforeAll(async () => {
  const packages = ['mariadb-server', 'nginx', 'postgresql', 'redis-server'];
  const [made, booted] = await Promise.all([release(), bootMachine({ packages })]);
  machine = booted;
  machine.copyIn(made.deb, '/srv/agent.deb');
});
afterAll(() => machine?.stop());

const sh = (script: string) => machine.sh(script);
const json = async (words: string) => jsonLines((await machine.exec(`probe-agent ${words} --json`)).stdout);
const statusesOf = (results) => Object.fromEntries(results.map(({ probe, status }) => [probe, status]));
const all = (status: string) => Object.fromEntries(FOUR.map((name) => [name, status]));
/** `trigger` spares the wait for the next minute. */
const measure = async (...names: string[]) => statusesOf(await json(`trigger --force ${names.join(' ')}`));
const eventually = (check: () => Promise<void>) => vi.waitFor(check, { timeout: 90_000, interval: 1000 });
const writeProbes = (...lines: string[]) => machine.write({ [HOST_FILE]: `probes:\n  ${lines.join('\n  ')}\n` });

// These follow one administrator through one machine, in order.
test('installing the package shows all four services as ok, and nothing as red', async () => {
  await sh('dpkg --force-unsafe-io -i /srv/agent.deb');
  await eventually(async () => expect(statusesOf(await json('status'))).toMatchObject(all('ok')));
  // By the agent's own clock, which a busy machine's slow commands do not count against.
  const [started] = await machine.journal('-u probe-agent EVENT=agent_started');
  for (const name of FOUR) {
    const [first] = await machine.journal(`-u probe-agent PROBE=${name} EVENT=probe_succeeded`);
    expect(first.__REALTIME_TIMESTAMP - started.__REALTIME_TIMESTAMP).toBeLessThan(30e6);
  }
  const found = (await json('discover')).map(({ probe }) => probe);
  expect(found).toEqual([...FOUR, 'SYSTEMD_TIMERS', 'SYSTEMD_UNITS']);
  expect(new Set(Object.values(await measure(...found)))).toEqual(new Set(['ok']));
  expect(await sh(`cat ${HOST_FILE}`)).toContain('Settings for web1 alone');
  expect(await sh('probe-agent check')).not.toContain('warning');
});

test("a discovered probe runs with the kit's user, and root does not believe the agent's list", async () => {
  writeProbes('POSTGRESQL: { user: postgres }', 'CERT_PLANTED: { user: root }');
  const [result] = await json('trigger POSTGRESQL');
  expect(result).toMatchObject({ status: 'ok', message: expect.stringMatching(/connections? of/) });

  const planted =
    '{"name":"CERT_PLANTED","type":"TLS_EXPIRY","with":{"file":"/srv/agent.deb"},"found":"x","unit":"nginx.service"},';
  const saved = '/var/lib/probe-agent/last-good-config.json';
  await sh(`cp -p ${saved} /srv/saved; sed -i 's|"discovered":\\[|&${planted}|' ${saved}`);
  expect(await json('once CERT_PLANTED')).toMatchObject([
    { error: { message: expect.stringContaining('defines no') } },
  ]);
  await sh(`cp -p /srv/saved ${saved}`);
});

test('check and doctor name the user that a probe needs', async () => {
  await sh(
    'install -m 600 /dev/null /srv/closed; install -m 700 /bin/true /srv/tool; install -m 644 /dev/null /srv/open',
  );
  const lines = [
    'DATA: { type: FILE, with: { path: /var/lib/postgresql/15/main/PG_VERSION }',
    'KEY: { type: TLS_EXPIRY, with: { file: /srv/closed }',
    'NAMED: { run: wc -l /srv/closed',
    'SU: { run: su -c true',
    'TOOL: { run: /srv/tool',
  ];
  writeProbes(...lines.map((line) => `${line} }`), 'OPEN: { run: wc -l /srv/open }');
  const advice = (await sh('probe-agent check')).match(/"user: \w+" under probes\.\w+/g);
  const users = { DATA: 'postgres', KEY: 'root', NAMED: 'root', SU: 'root', TOOL: 'root' };
  expect(advice).toEqual(Object.entries(users).map(([name, user]) => `"user: ${user}" under probes.${name}`));
  const rights = (await json('doctor')).filter(({ check }) => check === 'rights');
  expect(rights.map(({ level }) => level)).toEqual(['fail', 'fail', 'warn', 'fail', 'fail']);

  writeProbes(...lines.map((line, at) => `${line}, user: ${Object.values(users)[at]} }`));
  expect(await sh('probe-agent check')).not.toContain('warning');
  expect(await measure('DATA', 'NAMED')).toEqual({ DATA: 'ok', NAMED: 'ok' });
  writeProbes('POSTGRESQL: { user: postgres }');
});

test('a new site and a failed unit show without a restart', async () => {
  await sh(
    'cd /srv; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 6 -subj /CN=shop.example -keyout k -out c',
  );
  const site =
    'server { listen 443 ssl; server_name shop.example; ssl_certificate /srv/c; ssl_certificate_key /srv/k; }';
  machine.write({ '/etc/nginx/conf.d/shop.conf': site });
  await sh('systemctl restart nginx; systemd-run --unit=broken --wait false || true');
  // A certificate that lives for six days is healthy.
  await eventually(async () => expect(await measure('CERT_SHOP_EXAMPLE')).toEqual({ CERT_SHOP_EXAMPLE: 'ok' }));
  expect(await measure('SYSTEMD_UNITS')).toEqual({ SYSTEMD_UNITS: 'crit' });
});

test('a service that stops is crit, also after the agent restarts', async () => {
  expect((await machine.exec('probe-agent discover --forget redis')).stderr).toContain('found again');
  await sh(`systemctl stop ${UNITS} postgresql@15-main`);
  expect(await measure(...FOUR)).toEqual(all('crit'));
  await sh('systemctl restart probe-agent');
  expect(await measure(...FOUR)).toEqual(all('crit'));
  // A connection would have started it again.
  expect((await machine.exec('systemctl is-active mariadb.socket mariadb')).stdout).toBe('active\ninactive\n');
});

test('a probe goes with its package, or when it is forgotten, and comes back with its service', async () => {
  const discovered = async () => (await json('status')).map(({ probe }) => probe).filter((name) => FOUR.includes(name));
  writeProbes('CPU: true');
  await sh('probe-agent discover --forget REDIS');
  expect(await discovered()).toEqual(['MYSQL', 'NGINX', 'POSTGRESQL']);
  await sh('systemctl start redis-server');
  await eventually(async () => expect(await discovered()).toEqual(FOUR));
  await sh('DEBIAN_FRONTEND=noninteractive dpkg --force-depends -r nginx mariadb-server postgresql-15 redis-server');
  await eventually(async () => expect(await discovered()).toEqual([]));
});

test('an upgrade brings no discovery to a kit that is in use, though its default.yaml is unedited', async () => {
  const kit = 'probes: { UPTIME: true }';
  machine.write({
    '/srv/old/DEBIAN/control':
      'Package: probe-agent\nVersion: 0.0.1\nArchitecture: all\nMaintainer: x\nDescription: x\n',
    '/srv/old/DEBIAN/conffiles': '/etc/probe-agent/default.yaml\n',
    '/srv/old/etc/probe-agent/default.yaml': kit,
  });
  await sh('dpkg -P probe-agent; dpkg-deb -b /srv/old /srv/old.deb; dpkg -i /srv/old.deb');
  writeProbes('CPU: true');
  await sh('dpkg --force-unsafe-io -i /srv/agent.deb </dev/null; systemctl start probe-agent');
  expect(await sh('cat /etc/probe-agent/default.yaml')).toBe(kit);
  await eventually(async () => expect((await json('status')).map(({ probe }) => probe)).toEqual(['CPU', 'UPTIME']));
});
