import { expect, test } from 'vitest';
import { loadKit } from '../../src/config/load.ts';
import { type Files, scratch } from '../support/scratch.ts';

const found = 'in a test';
const DISCOVERED = [
  { name: 'APACHE', type: 'NGINX', with: { url: 'https://127.0.0.1:443/', insecure: true }, found },
  { name: 'LETSENCRYPT_A', type: 'TLS_EXPIRY', with: { file: '/a.pem' }, needsUser: true, found },
  { name: 'MYSQL', type: 'MYSQL', with: { socket: '/run/m.sock' }, found },
  { name: 'REDIS_UNIT', type: 'SYSTEMD_UNITS', with: { units: ['redis'] }, replaces: 'REDIS', found },
];

function load(local = '', files: Files = {}) {
  const kit = scratch({ 'default.yaml': 'discover: true\nprobes: { CPU: true }', 'local.yaml': local, ...files });
  const loaded = loadKit({ kit, host: 'web1', hostRoot: '/', discovered: DISCOVERED });
  expect(loaded).toMatchObject({ ok: true, problems: [] });
  const on = loaded.config.probes.filter(({ enabled }) => enabled);
  return { ...loaded, on: on.map(({ name }) => name).join(' '), ...Object.fromEntries(on.map((p) => [p.name, p])) };
}

test('discovered probes count only with discover: true', () => {
  expect(load().on).toBe('APACHE CPU MYSQL REDIS_UNIT');
  expect(load('discover: false').on).toBe('CPU');
  expect(load('', { 'default.yaml': 'probes: { CPU: true }' }).on).toBe('CPU');
});

test('any layer adjusts one or switches it off', () => {
  const kit = load('probes: { MYSQL: { every: 5m, with: { user: me } }, APACHE: false, REDIS: false }');
  expect(kit.on).toBe('CPU MYSQL');
  expect(kit.MYSQL).toMatchObject({
    timing: { every: '5m' },
    source: { options: { socket: '/run/m.sock', user: 'me' } },
  });
});

test('an address in the YAML replaces the discovered one, and does not inherit "insecure"', () => {
  const kit = load('probes: { MYSQL: { with: { host: db } }, APACHE: { with: { url: "https://a.example/" } } }');
  expect(kit.MYSQL.source.options.socket).toBeUndefined();
  expect(kit.APACHE.source.options).toMatchObject({ url: 'https://a.example/', insecure: false });
});

test("the kit's own job, command or type of that name is left as it is", () => {
  const kit = load('jobs: { MYSQL: { run: "true" } }\nprobes: { APACHE: { type: UPTIME }, REDIS: { run: "true" } }');
  expect(kit.on).toBe('APACHE CPU MYSQL REDIS');
  expect([kit.MYSQL.source.kind, kit.APACHE.source.type]).toEqual(['command', 'UPTIME']);
});

test('a probe that needs a user is off until it has one, with a warning', () => {
  expect(load().warnings).toEqual([expect.stringContaining('LETSENCRYPT_A was discovered, but is off')]);
  expect(load('probes: { LETSENCRYPT_A: false }').warnings).toEqual([]);
  expect(load('probes: { LETSENCRYPT_A: { user: root } }').LETSENCRYPT_A.user).toBe('root');
});

test('naming a probe that this host lacks is only a warning', () => {
  const kit = load(
    'probes: { CADDY: { every: 5m }, NODE_EXPORTER: false, LETSENCRYPT_A: false, CPU: { depends_on: CADDY } }',
  );
  expect(kit.on).not.toContain('CADDY');
  expect(kit.warnings).toEqual([expect.stringMatching(/CADDY is not run/), expect.stringMatching(/depends_on.*CADDY/)]);
});
