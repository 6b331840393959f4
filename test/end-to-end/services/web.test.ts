import { appendFileSync, chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { values } from '../../probes/builtins/fixture-host.ts';
import { attempt, isDown } from '../../probes/builtins/servers.ts';
import { restarted } from '../../probes/builtins/services/support.ts';
import { needPackages } from '../../support/debian.ts';
import { freePort } from '../../support/postgres.ts';
import { findings, onceWith, run, serverFolder, whileFrozen } from './support.ts';

const { dir, start } = serverFolder();
let nginx: Awaited<ReturnType<typeof start>>;
let site: string;
beforeAll(async () => {
  needPackages('nginx', 'prometheus-node-exporter', 'logrotate');
  const address = `127.0.0.1:${await freePort()}`;
  site = `http://${address}`;
  const locations = `location /status { stub_status; } location /broken { return 502; } location /private { return 401; }
    location /page { return 200 "<html>\\nHello there\\n</html>"; } location / { return 404; }`;
  const settings = `daemon off; master_process off; pid ${dir}/nginx.pid; events {}
    http { access_log ${dir}/access.log; server { listen ${address}; ${locations} } }`;
  writeFileSync(join(dir, 'nginx.conf'), settings);
  nginx = await start(['nginx', '-e', 'stderr', '-c', join(dir, 'nginx.conf')], () => fetch(site));
});

test('NGINX takes a 404 for an answer, and warns of a 502', async () => {
  const found = await attempt('NGINX', { url: site });
  expect(findings(found)).toEqual([]);
  expect(found.reading.message).toMatch(/^nginx.* status 404; "status_url" would add/);
  expect(findings(await attempt('NGINX', { url: `${site}/broken` }))).toEqual([expect.stringMatching(/^warn: .*502/)]);
});

test('NGINX reads the status page, and says when there is none', async () => {
  const before = Number(/ (\d+) \nReading/.exec(await (await fetch(`${site}/status`)).text())[1]);
  const found = await attempt('NGINX', { url: site, status_url: `${site}/status` });
  expect(values(found)).toMatchObject({ requests: before + 2, writing: 1, dropped_connections: 0 });
  expect(findings(await attempt('NGINX', { url: site, status_url: site }))).toEqual([
    expect.stringMatching(/^unknown/),
  ]);
});

test.each(['create', 'create\ncompress', 'copytruncate', 'copytruncate\ncompress', 'create\ncompress\ndelaycompress'])(
  'LOG counts each line once under logrotate with %j',
  async (method) => {
    const file = join(dir, `${method.replaceAll('\n', '+')}.log`);
    writeFileSync(file, 'before\n');
    writeFileSync(join(dir, 'rotate.conf'), `${file} {\nrotate 9\n${method}\n}\n`);
    chmodSync(join(dir, 'rotate.conf'), 0o644);
    const measure = restarted('LOG', { file });
    await measure();
    for (const rotations of [1, 2, 0, 1]) {
      for (let count = 0; count <= rotations; count++) {
        if (count > 0) run('logrotate', '--force', '--state', join(dir, 'rotate.state'), join(dir, 'rotate.conf'));
        appendFileSync(file, `at ${performance.now()}\n`);
      }
      expect(values(await measure()).matches).toBe(rotations + 1);
    }
  },
);

test('PROMETHEUS gives the values of an exporter, and takes thresholds on them', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}/metrics`;
  const flags = ['--collector.disable-defaults', '--collector.meminfo', `--web.listen-address=${address}`];
  const exporter = await start(['prometheus-node-exporter', ...flags], () => fetch(url));
  const lines = (await (await fetch(url)).text()).split('\n').filter((line) => /^\w/.test(line));
  const total = Number(lines.find((line) => line.startsWith('node_memory_MemTotal_bytes')).split(' ')[1]);
  expect(values(await attempt('PROMETHEUS', { url, metrics: 'node_memory_MemT*' }))).toEqual({
    scrape_seconds: expect.any(Number),
    scrape_series: lines.length,
    node_memory_MemTotal_bytes: total,
  });
  const results = await onceWith({
    LOW: { type: 'PROMETHEUS', with: { url }, crit: 'node_memory_MemTotal_bytes > 1KiB' },
    TYPO: { type: 'PROMETHEUS', with: { url }, crit: 'node_memory_total > 1' },
  });
  expect(Object.fromEntries(results.map(({ probe, status }) => [probe, status]))).toEqual({
    LOW: 'crit',
    TYPO: 'unknown',
  });
  expect(await whileFrozen(exporter.pid, 'PROMETHEUS', { url })).toMatchObject(isDown('no answer'));
});

test('PROMETHEUS does not take a page for metrics, nor a login prompt for the metrics that were named', async () => {
  expect(await attempt('PROMETHEUS', { url: `${site}/page` })).toMatchObject(isDown('no metrics'));
  expect(findings(await attempt('PROMETHEUS', { url: `${site}/private` }))).toEqual([]);
  expect(findings(await attempt('PROMETHEUS', { url: `${site}/private`, metrics: 'up' }))).toEqual([
    expect.stringMatching(/^unknown/),
  ]);
});

test('NGINX is down when frozen or stopped', async () => {
  expect(await whileFrozen(nginx.pid, 'NGINX', { url: site })).toMatchObject(isDown('no answer'));
  await nginx.stop();
  expect(await attempt('NGINX', { url: site })).toMatchObject(isDown('connection refused'));
});
