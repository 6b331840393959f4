import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../../src/base/text/quantity.ts';
import type { Result } from '../../../src/model/result.ts';
import { probeNamed, startIntake } from '../../cortex/intake/rig.ts';
import { dayOf, KEEP, minutes, NOON, result } from '../../store/fixture.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { scratch } from '../../support/scratch.ts';
import { startProxy, startShipping } from './rig.ts';

const ids = (results: Result[]) => results.map(({ run_id }) => run_id);

test('results arrive as they were recorded, and are checkpointed', async () => {
  const cortex = await startIntake();
  const results = minutes(5);
  await startShipping(cortex.url).ship(results);
  expect([...cortex.store.results('web1', 'CPU')]).toEqual(results);
  expect(cortex.store.checkpoints('web1', dayOf(NOON))).toMatchObject([{ probe: 'CPU', count: 5 }]);
  const standing = { current: results[4], history: { lastSuccess: NOON + 4 * MINUTE } };
  expect(cortex.fleet.host('web1')?.probes.get('CPU')).toMatchObject(standing);
  await cortex.stop();
  await cortex.start();
  expect(cortex.fleet.host('web1')?.probes.get('CPU')).toMatchObject(standing);
});

test('when the first reply to each kind of call is lost, the host joins once and each result arrives once', async () => {
  const cortex = await startIntake();
  const lost = new Set<unknown>();
  const proxy = await startProxy(cortex.url, ({ url }) =>
    lost.size < lost.add(url).size ? 'lose the reply' : undefined,
  );
  await startShipping(proxy.url).ship(minutes(20));
  expect(proxy.seen.filter(({ path }) => path.endsWith('/join'))).toHaveLength(2);
  expect(cortex.log.said('host_joined')).toHaveLength(1);
  expect(cortex.runIds()).toEqual(ids(minutes(20)));
  expect(cortex.store.checkpoints('web1', dayOf(NOON))).toMatchObject([{ count: 20 }]);
});

test('after an outage the current status comes first, and neither the backlog nor a restart takes it back', async () => {
  const cortex = await startIntake();
  let allowed = 2;
  const proxy = await startProxy(cortex.url, ({ url }) =>
    url?.endsWith('/results') && allowed-- <= 0 ? { status: 503, body: '' } : undefined,
  );
  const results = minutes(2500, NOON - 2 * DAY);
  const shown: string[] = [];
  const follow = () => cortex.fleet.subscribe((change) => change.kind === 'result' && shown.push(change.result.run_id));
  follow();
  const agent = startShipping(proxy.url);
  agent.record(results);
  agent.settle(NOON);
  await agent.fails(/503/);
  expect(cortex.runIds()).toHaveLength(1000);
  await cortex.stop();
  await cortex.start();
  follow();
  expect(cortex.fleet.host('web1')?.probes.get('CPU')?.current).toEqual(results.at(-1));
  allowed = Infinity;
  await agent.ship([]);
  expect(cortex.runIds()).toEqual(ids(results));
  expect(shown).toEqual(ids(results.slice(-1)));
  expect(cortex.store.latest('web1')).toEqual(results.slice(-1));
});

test('a cortex that is restored from a backup gets what it lost, even from a host with nothing new', async () => {
  const cortex = await startIntake();
  const agent = startShipping(cortex.url);
  const results = minutes(30);
  await agent.ship(results.slice(0, 10));
  const backup = scratch();
  cpSync(cortex.state, backup, { recursive: true });
  await agent.ship(results.slice(10));
  await cortex.stop();
  rmSync(cortex.state, { recursive: true });
  cpSync(backup, cortex.state, { recursive: true });
  await cortex.start();
  expect(cortex.runIds()).toHaveLength(10);
  await expect.poll(cortex.runIds, PATIENTLY).toEqual(ids(results));
});

test('a cortex whose store is damaged keeps its hosts, and is filled again', async () => {
  const cortex = await startIntake();
  await startShipping(cortex.url).ship(minutes(10));
  writeFileSync(join(cortex.state, 'store.db'), 'garbage'.repeat(2000));
  writeFileSync(join(cortex.state, 'store.db-wal'), 'garbage'.repeat(2000));
  cortex.store.maintain(KEEP, NOON);
  expect(readdirSync(cortex.state).join()).toContain('damaged');
  await cortex.stop();
  await cortex.start();
  await expect.poll(cortex.runIds, PATIENTLY).toEqual(ids(minutes(10)));
  expect(cortex.log.said('host_joined')).toHaveLength(1);
});

test('results that take the numbers of ones lost in a power cut are not mistaken for them', async () => {
  const cortex = await startIntake();
  const results = minutes(30);
  const first = startShipping(cortex.url);
  await first.ship(results.slice(0, 5));
  first.record(results.slice(5, 10));
  const disk = scratch();
  cpSync(first.dir, disk, { recursive: true });
  await first.ship(results.slice(10, 20));
  await first.stop();
  cortex.store.maintain({ ...KEEP }, NOON + 2 * DAY);
  await startShipping(cortex.url, { dir: disk }).ship(results.slice(20));
  expect(cortex.runIds()).toEqual(ids(results));
});

test('a host whose store was wiped keeps its name, and its new results arrive', async () => {
  const cortex = await startIntake();
  const first = startShipping(cortex.url);
  await first.ship(minutes(10));
  await first.stop();
  rmSync(first.path);
  await startShipping(cortex.url, { dir: first.dir }).ship(minutes(3, NOON + 10 * MINUTE));
  expect(cortex.runIds()).toEqual(ids(minutes(13)));
});

test('after the clock went back, the later run is current though its time is earlier', async () => {
  const cortex = await startIntake();
  const agent = startShipping(cortex.url);
  await agent.ship([result(NOON)]);
  await agent.ship([result(NOON - 60 * MINUTE, { status: 'crit' })]);
  expect(cortex.fleet.host('web1')?.probes.get('CPU')?.current?.status).toBe('crit');
  expect(cortex.runIds()).toHaveLength(2);
});

test('a bad record, and one that a proxy finds too large, block none behind them', async () => {
  const cortex = await startIntake();
  const proxy = await startProxy(cortex.url, (_, body) => (body.length > 5000 ? { status: 413, body: '' } : undefined));
  const results = minutes(8);
  results[2].time = '2999-01-01T00:00:00.000Z';
  results[5].message = Array.from({ length: 2000 }, Math.random).join();
  const agent = startShipping(proxy.url);
  await agent.ship(results);
  expect(cortex.runIds()).toEqual(ids(results.filter((_, index) => index !== 2 && index !== 5)));
  expect(agent.loop.health().refused).toBe(2);
  expect(agent.log.said('output_refused')[0]).toMatch(/more than a day ahead/);
});

test('a result past the limit of size arrives without its bulk', async () => {
  const cortex = await startIntake();
  await startShipping(cortex.url).ship([result(NOON, { status: 'warn', report: { text: 'x'.repeat(2 ** 21) } })]);
  expect(cortex.store.latest('web1')).toMatchObject([{ status: 'warn', truncated: true }]);
});

test('results for another host are refused with a reason, and come after all once that is allowed', async () => {
  const cortex = await startIntake();
  const probes = [probeNamed('CPU'), probeNamed('LSHW', { hosts: ['db1', 'vault'] })];
  const agent = startShipping(cortex.url, { probes });
  const remote = (host: string) => result(NOON, { host, probe: 'LSHW' });
  await agent.ship([remote('db1'), remote('vault'), ...minutes(2)]);
  expect(cortex.store.hosts()).toEqual(['web1']);
  expect(agent.log.said('output_refused')[0]).toMatch(/web1 may not report for vault; an administrator/);

  await cortex.fleet.allowCollector('web1', ['DB*']);
  await expect.poll(() => cortex.store.hosts(), PATIENTLY).toEqual(['db1', 'web1']);
  expect(cortex.runIds()).toHaveLength(2);
  await cortex.stop();
  await cortex.start();
  expect(cortex.fleet.host('db1')).toMatchObject({ collector: 'web1', lastContact: undefined });
  expect(cortex.fleet.host('db1')?.probes.get('LSHW')?.current).toEqual(remote('db1'));
  expect([...(cortex.fleet.host('web1')?.probes.keys() ?? [])]).toEqual(['CPU']);
  expect(cortex.fleet.host('vault')).toBeUndefined();
});

test('the manifest is sent only when it has changed', async () => {
  const cortex = await startIntake();
  const proxy = await startProxy(cortex.url);
  const dir = scratch();
  for (const [index, names] of [['CPU'], ['CPU'], ['CPU', 'LOAD']].entries()) {
    const agent = startShipping(proxy.url, { dir, probes: names.map((name) => probeNamed(name)) });
    await agent.ship([result(NOON + index)]);
    await agent.stop();
  }
  expect(proxy.seen.filter(({ body }) => body.includes('"probes"'))).toHaveLength(2);
  expect(cortex.fleet.host('web1')?.probes.size).toBe(2);
});
