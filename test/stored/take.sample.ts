// `npm run sample` stores what a real agent and cortex of this version leave on disk, for later versions to open.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { VERSION } from '../../src/base/version.ts';
import { site } from '../support/cli.ts';
import { startCortex } from '../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { scratch } from '../support/scratch.ts';
import { type Answers, agentYaml, KEEP_ALL } from './sample.ts';

const PROBES = `probes:
  LOAD: { every: 1s }
  QUEUE: { run: [echo, 'depth=7'], every: year, crit: depth > 5 }
  BROKEN: { run: 'echo "no such café" >&2; exit 3', every: year, retries: 1, retry_delay: 10ms }
  REPORT: { run: [echo, '{"product":"Box","id":"web1","class":"system"}'], format: lshw, every: year }
jobs:
  DUMP: { run: echo dumped; echo slowly >&2, every: year }
`;
/** More than it takes for results to be packed into a block. */
const RUNS = 130;

test('take a sample of every stored format', async () => {
  const archive = `test/stored/${VERSION}.tar.gz`;
  expect(existsSync(archive), `${archive} exists, and a released sample never changes`).toBe(false);
  const cortex = await startCortex(KEEP_ALL);
  const webhook = await startReceiver((reply) => reply.writeHead(503).end());
  const agent = site({
    'default.yaml': agentYaml(webhook.url, PROBES + cortex.agentYaml),
    'old.log': Array.from({ length: 50 }, (_, hour) => `${1772366400 + hour * 3600} web1 OLD ${hour}.5%\n`).join(''),
  });
  expect(await agent.run('import', join(agent.kit, 'old.log'))).toMatchObject({ code: 0 });
  expect(await agent.run('silence', 'LOAD', '--for', '30d', '--reason', 'busy')).toMatchObject({ code: 0 });

  const first = await startDaemon(agent);
  for (let runs = 10; runs <= RUNS; runs += 10) await first.record({ event: 'probe_succeeded', probe: 'LOAD' }, runs);
  expect(await agent.run('trigger', 'DUMP')).toMatchObject({ code: 0 });
  await first.stop();
  await cortex.stop();
  await cortex.start();
  const second = await startDaemon(agent);
  await second.record({ event: 'probe_succeeded', probe: 'LOAD' }, 5);
  const shippedOf = async (probe: string) => (await cortex.get(`/hosts/web1/probes/${probe}/results?limit=500`)).items;
  await expect.poll(async () => (await shippedOf('LOAD')).length, PATIENTLY).toBeGreaterThan(RUNS);
  // As after a crash, the newest results are in the write-ahead log.
  await second.stop('SIGKILL');
  expect(await cortex.call('POST', '/silences', { probe: 'LOAD', duration: '1d', note: 'busy' })).toHaveProperty(
    'body.id',
  );

  const lone = site({ 'default.yaml': `hostname: web1\n${KEEP_ALL}\nprobes: { LOAD: { every: 1s } }` });
  const spooling = await startDaemon(lone);
  await spooling.record({ event: 'probe_succeeded', probe: 'LOAD' }, 5);
  await spooling.stop('SIGKILL');
  expect(existsSync(join(lone.state, 'store.spool'))).toBe(true);

  const folder = scratch();
  const day = new Date().toISOString().slice(0, 10);
  const each = async <Value>(probes: string[], read: (probe: string) => Promise<Value>) =>
    Object.fromEntries(await Promise.all(probes.map(async (probe) => [probe, await read(probe)])));
  const probes = ['LOAD', 'QUEUE', 'BROKEN', 'REPORT', 'DUMP'];
  const keep = (state: string, name: string) =>
    cpSync(state, join(folder, name), { recursive: true, filter: (path) => !/\.(sock|reserve)$/.test(path) });
  keep(agent.state, 'agent');
  keep(lone.state, 'lone-agent');
  const answers: Answers = {
    day,
    token: cortex.token,
    results: await each([...probes, 'OLD'], (probe) => agent.json('history', probe, '--since', '2020-01-01')),
    checkpoints: (await agent.json('checkpoints', '--date', day)).filter(({ count }) => count > 0),
    silences: await agent.json('silence'),
    shipped: await each(probes, shippedOf),
    audit: (await cortex.get('/audit')).items,
    jobOutput: (await agent.run('output', 'DUMP')).stdout,
    spooled: await lone.json('history', 'LOAD'),
    incidents: (await agent.json('incidents')).map(({ id, probe, started }) => ({ id, probe, started })),
  };
  expect([answers.jobOutput, answers.incidents?.length]).toEqual(['dumped\nslowly\n', 2]);
  expect(await cortex.run('cortex', 'backup', join(folder, 'backup.db'))).toMatchObject({ code: 0 });
  await cortex.stop();
  keep(cortex.state, 'cortex');
  writeFileSync(join(folder, 'answers.json'), JSON.stringify(answers));
  execFileSync('tar', ['--owner=0', '--group=0', '--numeric-owner', '-czf', archive, '-C', folder, '.']);
});
