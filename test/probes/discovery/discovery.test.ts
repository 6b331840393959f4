import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DiscoveryWatcher } from '../../../src/agent/discovery-watcher.ts';
import { isDiscoverable } from '../../../src/model/discovered.ts';
import { readOverview } from '../../../src/probes/discovery/overview.ts';
import { fixtureHost } from './fixture-host.ts';

const REDIS = 'redis-server.service';
const AT_6379 = { REDIS: { host: '127.0.0.1', port: 6379 } };

function withRedis(options = {}) {
  const fixture = fixtureHost();
  fixture.start(REDIS, { uid: 105, command: '/usr/bin/redis-server 127.0.0.1:6379', ...options });
  fixture.listen('127.0.0.1', 6379, 105);
  return fixture;
}

function withNginx(files) {
  const fixture = fixtureHost(files);
  fixture.start('nginx.service');
  return fixture;
}

describe('where a service listens', () => {
  test('each PostgreSQL cluster gets its socket, and the main one the plain name', async () => {
    const fixture = fixtureHost({
      'etc/postgresql/15/archive/postgresql.conf': '#port = 5432\nport = 5433 # (change requires restart)\n',
      'etc/postgresql/15/main/postgresql.conf': "port = '5432'\n",
    });
    for (const [name, port] of Object.entries({ archive: 5433, main: 5432 })) {
      fixture.start(`postgresql@15-${name}.service`, { uid: 101, slice: 'system.slice/system-postgresql.slice' });
      fixture.listenOn(`/var/run/postgresql/.s.PGSQL.${port}`);
    }
    expect(await fixture.discover()).toEqual({
      POSTGRESQL: { socket: '/run/postgresql/.s.PGSQL.5432' },
      POSTGRESQL_15_ARCHIVE: { socket: '/run/postgresql/.s.PGSQL.5433' },
    });
  });

  test("MySQL's port comes from its own section, and its other ports are left alone", async () => {
    const fixture = fixtureHost({ 'etc/mysql/conf.d/a.cnf': '[mysqld]\nport=3307\n[client]\nport=4567\n' });
    fixture.start('mariadb.service', { uid: 102 });
    for (const port of [4567, 3307]) fixture.listen('::', port, 102);
    fixture.answers = (probe) => probe.with.host === '127.0.0.1';
    expect(await fixture.discover()).toEqual({ MYSQL: { host: '127.0.0.1', port: 3307 } });
    expect(fixture.tried.map(({ port }) => port)).toEqual([3307, 3307]);
  });

  test('an exporter is found by its flag or its usual port, and an unknown port is not tried', async () => {
    const fixture = fixtureHost();
    fixture.start('prometheus-node-exporter.service', { uid: 110 });
    fixture.start('shop_exporter.service', { uid: 111, command: 'x --web.listen-address=[::1]:9999' });
    fixture.start('odd-exporter.service', { uid: 112 });
    fixture.listen('0.0.0.0', 9100, 110);
    fixture.listen('::1', 9999, 111);
    fixture.listen('0.0.0.0', 7000, 112);
    expect(await fixture.discover()).toEqual({
      NODE_EXPORTER: { url: 'http://127.0.0.1:9100/metrics' },
      SHOP_EXPORTER: { url: 'http://[::1]:9999/metrics' },
      ODD_EXPORTER_UNIT: { units: ['odd-exporter.service'] },
    });
    expect(fixture.probes.filter(({ name }) => !isDiscoverable(name))).toEqual([]);
  });

  test('nginx: includes are followed, each certificate is found once, and streams are left alone', async () => {
    const fixture = withNginx({
      'etc/nginx/nginx.conf':
        '\uFEFFuser www;\r\nstream { server { listen 25; } }\r\nhttp {\r\n include sites/*; include nginx.conf; }',
      'etc/nginx/sites/a': `server { listen 443 ssl default_server; ssl_reject_handshake on; }
        server { # listen 70;
          listen 8080; listen 81 proxy_protocol; listen unix:/run/x; location / { return 200 "}; listen 71;"; } }`,
      'etc/nginx/sites/b': `server { listen 443 ssl; server_name *.shop.example "shop.example"; ssl_certificate /a.pem; }
        server { listen 443 ssl; server_name www.shop.example; ssl_certificate /a.pem; }
        server { listen [::]:8443 ssl; server_name _; ssl_certificate /b.pem; }`,
    });
    for (const port of [25, 70, 71, 81, 443, 8080]) fixture.listen('0.0.0.0', port);
    fixture.listen('::', 8443);
    expect(await fixture.discover()).toEqual({
      NGINX: { url: 'http://127.0.0.1:8080/' },
      CERT_SHOP_EXAMPLE: { host: '127.0.0.1', port: 443, server_name: 'shop.example' },
      CERT_PORT_8443: { host: '::1', port: 8443 },
    });
    fixture.remove('etc/nginx/sites/b');
    expect(Object.keys(await fixture.discover())).toEqual(['NGINX']);
  });

  test('Apache', async () => {
    const fixture = fixtureHost({
      'etc/apache2/apache2.conf': 'Include ports.conf\nIncludeOptional sites-enabled/*.conf\n',
      'etc/apache2/ports.conf': '<IfModule ssl_module>\n\tListen 443\n</IfModule>\n',
      'etc/apache2/sites-enabled/a.conf': '<VirtualHost *:443>\nServerName a.example:443\nSSLEngine on\n</VirtualHost>',
    });
    fixture.start('apache2.service');
    fixture.listen('0.0.0.0', 443);
    expect(await fixture.discover()).toEqual({
      APACHE: { url: 'https://127.0.0.1:443/', insecure: true },
      CERT_A_EXAMPLE: { host: '127.0.0.1', port: 443, server_name: 'a.example' },
    });
  });

  test.each([
    ["another user's socket", (fixture) => fixture.listen('0.0.0.0', 80, 1000)],
    ['an address that this host does not have', (fixture) => fixture.listen('192.0.2.7', 80)],
    ['a connection that is no listener', (fixture) => fixture.listen('0.0.0.0', 80, 0, '01')],
    ['a port that its config does not name', (fixture) => fixture.listen('0.0.0.0', 22)],
  ])('nothing is tried at %s', async (_, listen) => {
    const fixture = withNginx({ 'etc/nginx/nginx.conf': 'http { server { listen 80; listen 192.0.2.7:80; } }' });
    listen(fixture);
    expect(await fixture.discover()).toEqual({ NGINX_UNIT: { units: ['nginx.service'] } });
    expect(fixture.tried).toEqual([]);
  });

  test("a user's own unit of the same name is not the service", async () => {
    const fixture = withRedis({ slice: 'user.slice/user-1000.slice/user@1000.service/app.slice' });
    await fixture.discover();
    expect(fixture.tried).toEqual([]);
  });

  test('a FIFO in place of a config does not hang it', async () => {
    const fixture = withNginx({ 'etc/nginx/x': '' });
    execFileSync('mkfifo', [fixture.host.path('etc/nginx/nginx.conf')]);
    expect(Object.keys(await fixture.discover())).toEqual(['NGINX_UNIT']);
  });
});

describe('over time', () => {
  test('a service that does not answer gets only a check of its unit, until it does', async () => {
    const fixture = withRedis();
    fixture.answers = () => false;
    expect(await fixture.discover()).toEqual({ REDIS_UNIT: { units: [REDIS] } });
    fixture.answers = () => true;
    expect(await fixture.discover()).toEqual(AT_6379);
  });

  test('one that is just starting is waited for', async () => {
    const fixture = withRedis({ ageSeconds: 5 });
    fixture.answers = () => false;
    expect(await fixture.discover()).toEqual({});
    expect(fixture.pending).toEqual([{ name: 'REDIS', reason: 'no answer' }]);
  });

  test('a known service keeps its probe when it hangs, loses its port, or stops', async () => {
    const fixture = withRedis();
    await fixture.discover();
    fixture.answers = () => false;
    expect(await fixture.discover()).toEqual(AT_6379);
    fixture.write({ 'proc/net/tcp': '' });
    expect(await fixture.discover()).toEqual(AT_6379);
    fixture.stop(REDIS);
    expect(await fixture.discover()).toEqual(AT_6379);
  });

  test('its probe follows it to another port', async () => {
    const fixture = withRedis();
    await fixture.discover();
    fixture.stop(REDIS);
    fixture.start(REDIS, { uid: 105, command: 'redis-server *:6380' });
    fixture.listen('0.0.0.0', 6380, 105);
    expect(await fixture.discover()).toEqual({ REDIS: { host: '127.0.0.1', port: 6380 } });
  });

  test.each([
    ['disabled', (fixture) => fixture.remove(`etc/systemd/system/multi-user.target.wants/${REDIS}`)],
    ['masked', (fixture) => symlinkSync('/dev/null', fixture.host.path(`etc/systemd/system/${REDIS}`))],
    ['without its unit file', (fixture) => fixture.remove(`usr/lib/systemd/system/${REDIS}`)],
    ['without its program', (fixture) => fixture.remove('usr/sbin/redis-server')],
  ])('%s, it is kept while it runs and dropped when it stops', async (_, change) => {
    const fixture = withRedis();
    await fixture.discover();
    change(fixture);
    expect(await fixture.discover()).toEqual(AT_6379);
    fixture.stop(REDIS);
    expect(await fixture.discover()).toEqual({});
  });

  test('one that was never enabled is kept when it stops, and one that never ran is not added', async () => {
    const fixture = withRedis({ enabled: false });
    fixture.start('mariadb.service');
    fixture.stop('mariadb.service');
    await fixture.discover();
    fixture.stop(REDIS);
    expect(await fixture.discover()).toEqual(AT_6379);
  });
});

test('the probe of a web server with a socket unit is given its unit, so that it does not start it', async () => {
  const fixture = withNginx({
    'etc/nginx/nginx.conf': 'http { server { listen 80; } }',
    'etc/systemd/system/nginx.socket': '[Socket]',
  });
  fixture.listen('0.0.0.0', 80, 0);
  expect(await fixture.discover()).toEqual({ NGINX: { url: 'http://127.0.0.1:80/', unit: 'nginx.service' } });
});

test("the host's own probes; a container has no disks", async () => {
  const files = {
    'sys/block/md0/x': '',
    'sys/block/sda/x': '',
    'usr/sbin/smartctl': '',
    'proc/mdstat': 'Personalities : [raid1]\nmd0 : active raid1 sdb1[1] sda1[0]\n',
    'etc/systemd/system/timers.target.wants/fstrim.timer': '',
    'etc/letsencrypt/renewal/shop.example.conf': '',
  };
  const names = async (fixture) => {
    await fixture.discover();
    return fixture.probes.map(({ name }) => name).join(' ');
  };
  const server = fixtureHost(files);
  server.start('docker.service');
  server.start('docker.socket');
  server.write({ 'run/docker.sock': '' });
  const all = 'CONTAINERS DOCKER LETSENCRYPT_SHOP_EXAMPLE RAID SMART SYSTEMD_TIMERS SYSTEMD_UNITS';
  expect(await names(server)).toBe(all);
  const lackRights = server.probes.filter(({ needsUser }) => needsUser).map(({ name }) => name);
  expect(lackRights).toEqual(['CONTAINERS', 'LETSENCRYPT_SHOP_EXAMPLE', 'SMART']);
  expect(server.probes[0].with).toEqual({ unit: 'docker.service' });
  server.remove('sys/block/md0');
  server.stop('docker.service');
  server.stop('docker.socket');
  server.remove('run/docker.sock');
  expect(await names(server)).toBe(all);
  expect(await names(fixtureHost({ ...files, 'run/systemd/container': 'lxc' }))).not.toMatch(/RAID|SMART/);
  expect(await names(fixtureHost())).toBe('SYSTEMD_UNITS');
});

test('the daemon repeats discovery for a known unit, not for others, and not for each restart of a crash loop', async () => {
  const fixture = fixtureHost();
  const watcher = new DiscoveryWatcher(fixture.host);
  const tick = async (ms = 10_000) => {
    fixture.clock.now += ms;
    if (!watcher.isDue()) return 0;
    const overview = readOverview(fixture.host, fixture.probes);
    await fixture.discover();
    watcher.discovered(fixture.probes, overview, fixture.pending.length > 0);
    return 1;
  };
  await tick();
  fixture.start('cron.service');
  expect([await tick(), await tick(86_400_000)]).toEqual([0, 0]);
  fixture.start(REDIS, { uid: 105 });
  fixture.listen('127.0.0.1', 6379, 105);
  expect([await tick(300_000), await tick()]).toEqual([1, 0]);
  let discoveries = 0;
  for (let round = 1; round <= 60; round++) {
    fixture.stop(REDIS);
    if (round % 2 === 0) discoveries += await tick();
    fixture.start(REDIS, { uid: 105, ageSeconds: round });
    discoveries += await tick();
  }
  // That took a quarter of an hour.
  expect(discoveries).toBeLessThan(30);
});
