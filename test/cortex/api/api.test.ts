import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeApi } from '../../../src/cortex/api/openapi.ts';
import { eachRoute } from '../../../src/model/api/routes.ts';
import { jsonLines, site } from '../../support/cli.ts';
import { startCortex } from '../../support/cortex.ts';
import { linesOf, PATIENTLY, startDaemon } from '../../support/daemon.ts';

const KIT = `hostname: web1
probes:
  INVENTORY: true
  DISK:
    run: [printf, 'used_percent{mount="/var"} 95\\nhours_until_full{mount="/var"} 12\\n']
    format: prometheus
    every: 1s
    crit: used_percent >= 90
  NIGHTLY: { run: echo 1, every: day }
  BROKEN: { run: "echo '<b>no</b>' >&2; exit 3", every: hour, retries: 0 }
`;

async function fleetOfOne(yaml = '') {
  const cortex = await startCortex(yaml);
  const place = site({ 'default.yaml': KIT + cortex.agentYaml, 'groups/web.yaml': 'hosts: ["*"]' });
  const agent = await startDaemon(place);
  const results = async () => (await cortex.get('/hosts/web1')).probes?.filter(({ time }) => time).length;
  await expect.poll(results, PATIENTLY).toBe(4);
  return { cortex, place, agent };
}

test("every page's data comes from a real agent, in the shape that the OpenAPI description promises", async () => {
  const { cortex } = await fleetOfOne();
  const { get, call } = cortex;
  await call('POST', '/silences', { group: 'web', probe: 'broken', duration: '1h', note: 'known' });
  await expect
    .poll(async () => (await get('/hosts/web1/probes/DISK/results')).items.length, PATIENTLY)
    .toBeGreaterThan(1);
  const [{ run_id }] = (await get('/hosts/web1/probes/DISK/results')).items;
  const [{ id }] = (await get('/incidents')).items;
  const replies = {};
  for (const { key, path, spec } of eachRoute().filter((route) => route.method === 'GET' && route.path !== '/events')) {
    const query =
      { '/probes/:probe/series': '?name=used_percent&hosts=web1', '/silences/coverage': '?host=web*' }[path] ?? '';
    const { status, body } = await call(
      'GET',
      path.replace(':host', 'WEB1').replace(':probe', 'disk').replace(':run_id', run_id).replace(':id', id) + query,
    );
    expect([status, spec.reply.safeParse(body).error], key).toEqual([200, undefined]);
    replies[path] = body;
  }
  expect(replies).toMatchObject({
    '/overview': {
      hosts: { crit: 1 },
      probes: { ok: 2, unknown: 1, crit: 1 },
      unhandled: 1,
      groups: [{ name: 'web', hosts: 1 }],
      problems: {
        items: [
          { kind: 'finding', labels: { mount: '/var' } },
          { kind: 'failure', silenced: {} },
        ],
      },
    },
    '/hosts': { probes: ['BROKEN', 'DISK', 'INVENTORY', 'NIGHTLY'], items: [{ name: 'web1', address: '127.0.0.1' }] },
    '/filling': { items: [{ hours_until_full: 12, used_percent: 95 }] },
    '/hosts/:host/probes/:probe/results/:run_id': { run_id },
    '/probes/:probe/series': { series: [{ name: 'used_percent', thresholds: [{ status: 'crit', value: 90 }] }] },
    '/inventory': { items: [{ kernel: expect.any(String), memory_bytes: expect.any(Number) }] },
  });
  const calendar = replies['/checkpoints'].items.map(({ probe, days }) => [
    probe,
    days.some(({ state }) => state === 'done'),
  ]);
  expect(calendar).toEqual([
    ['INVENTORY', true],
    ['NIGHTLY', true],
  ]);
  const totals = ['q=WEB+night', 'q=db', 'group=web', 'group=db', 'status=ok', 'q='].map(
    async (query) => (await get(`/hosts?${query}`)).total,
  );
  expect(await Promise.all(totals)).toEqual([1, 0, 1, 0, 0, 1]);

  const json = (...args: string[]) => cortex.json(...args, '--host', 'web1');
  const [status, history, checkpoints, forecast] = await Promise.all([
    json('status'),
    json('history', 'disk'),
    json('checkpoints'),
    json('forecast', 'disk'),
  ]);
  expect(status.map(({ probe }) => probe)).toEqual(replies['/hosts'].probes);
  expect(history.map((result) => result.run_id)).toContain(run_id);
  expect(checkpoints).toContainEqual(expect.objectContaining({ probe: 'NIGHTLY', count: 1, owed: false }));
  expect(forecast).toMatchObject([{ name: 'used_percent', limit: 100 }]);
  expect(await cortex.run('status')).toMatchObject({
    code: 64,
    stderr: expect.stringContaining('--host. It has: web1'),
  });
});

test('an admin runs, acknowledges and retires; open pages and channels hear of it', async () => {
  const { cortex, agent } = await fleetOfOne(
    'group_wait: 0s\nnotify: [{ command: "cat >> notified", probes: [HOST_*] }]',
  );
  const { get, call } = cortex;
  const events = await fetch(`${cortex.url}/api/v1/events`, { headers: { authorization: `Bearer ${cortex.token}` } });
  let stream = '';
  for await (const chunk of events.body) {
    stream += Buffer.from(chunk);
    if (stream.includes('"hosts":["web1"]')) break;
  }

  expect((await call('POST', '/hosts/web1/probes/OTHER/run')).body.error).toBe(
    'the kit of web1 has no probe named OTHER',
  );
  await call('POST', '/hosts/web1/probes/nightly/run', { force: true });
  await expect.poll(async () => (await get('/hosts/web1/probes/NIGHTLY/results')).items.length, PATIENTLY).toBe(2);

  const [{ id }] = (await get('/problems?kind=finding')).items;
  await call('PUT', `/problems/${id}/acknowledgement`, { note: 'a disk is ordered' });
  await agent.stop();
  await cortex.stop('SIGKILL');
  cortex.configure('silent_after: 1s\ngroup_wait: 0s\nnotify: [{ command: "cat >> notified", probes: [HOST_*] }]');
  await cortex.start();
  expect((await get('/problems?probe=disk')).items).toMatchObject([
    { id, acknowledged: { by: 'token:test', note: 'a disk is ordered' } },
  ]);
  const notified = () =>
    jsonLines(linesOf(join(cortex.kit, 'notified')).join('\n')).map(({ notification }) => notification.title);
  await expect
    .poll(notified, PATIENTLY)
    .toEqual([expect.stringMatching(/^\[crit\] web1 HOST_SILENT: silent: no contact for/)]);
  expect(await get('/overview')).toMatchObject({ silent_hosts: 1, probes: { unknown: 4 }, filling: [{ stale: true }] });

  await call('POST', '/hosts/web1/retire');
  expect(await get('/overview')).toMatchObject({ hosts: { crit: 0 }, problems: { total: 0 } });
  expect((await get('/hosts?state=retired')).total).toBe(1);
  expect((await get('/audit?limit=3')).items.map(({ action }) => action)).toEqual([
    'retire host',
    'acknowledge',
    'run probe',
  ]);
});

test('the description has no loose reference, and the manual lists every route', () => {
  const description = describeApi();
  const names = JSON.stringify(description).match(/(?<="\$ref":"#\/components\/schemas\/)\w+/g);
  expect([...new Set(names)].sort()).toEqual(Object.keys(description.components.schemas).sort());
  expect(description.paths['/api/v1/probes/{probe}/series'].get.parameters).toContainEqual(
    expect.objectContaining({ name: 'hosts', in: 'query', required: true }),
  );
  const documented = readFileSync('docs/api.md', 'utf8').match(/(?<=^\| `)[A-Z]+ \/[^`]*/gm);
  expect(documented.sort()).toEqual(
    eachRoute()
      .map(({ key }) => key)
      .sort(),
  );
});

test('the description has every field that the Result type declares', () => {
  const [, source] = /^export interface Result \{(.*?)^\}/ms.exec(readFileSync('src/model/result.ts', 'utf8'));
  const declared = source.match(/(?<=^ {2})\w+(?=\??:)/gm);
  const { properties, additionalProperties } = describeApi().components.schemas.Result;
  expect(declared).toEqual(expect.arrayContaining(['steps', 'earlier_attempts']));
  expect(Object.keys(properties).sort()).toEqual(declared.sort());
  expect(properties.steps.items.required).toEqual(['name', 'status']);
  // A newer agent may send more.
  expect(additionalProperties).not.toBe(false);
});
