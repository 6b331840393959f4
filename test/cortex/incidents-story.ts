import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { jsonLines, probeAgent, site } from '../support/cli.ts';
import { startCortex } from '../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';

const eventually = <Value>(read: () => Promise<Value>) => expect.poll(read, { ...PATIENTLY, interval: 200 });

/** A real agent and a real cortex go through two outages, a kit change, a job and a silent host. */
export async function incidentsStory(cortexYaml = '') {
  const receiver = await startReceiver();
  const settings = `${cortexYaml}\ngroup_wait: 0s\nnotify: [{ webhook: { url: "${receiver.url}" } }]\n`;
  const cortex = await startCortex(settings);
  const web = site();
  const down = join(web.kit, '..', 'down');
  const kit = (timeout: string) => `hostname: web1\n${cortex.agentYaml}
probes:
  SITE: { run: "if test -e ${down}; then echo up=0; else echo up=1; fi", every: 1s, crit: "up < 1", timeout: ${timeout} }
  OTHER: { run: "echo a=1", every: 1h }
jobs:
  TIDY: { run: "true" }
`;
  web.write({ 'default.yaml': kit('20s') });
  const agent = await startDaemon(web);
  const run = async (flags: string[], ...args: string[]) => {
    const { code, stdout, stderr } = await probeAgent([...args, ...flags, '--json']);
    expect([code, stderr]).toEqual([0, '']);
    return jsonLines(stdout);
  };
  const incidents = async (probe: string) => (await cortex.get(`/incidents?probe=${probe}`)).items;
  const runSite = () => probeAgent(['trigger', 'SITE', ...web.flags]);

  await eventually(async () => (await cortex.get('/availability?probe=SITE')).items[0]?.up_seconds).toBeGreaterThan(0);
  writeFileSync(down, '');
  await eventually(async () => (await incidents('SITE'))[0]?.events.map(({ kind }) => kind)).toEqual([
    'opened',
    'notified',
  ]);
  const [first] = await incidents('SITE');
  expect(receiver.bodies()[0].notification.link).toBe(`${cortex.url}/incidents/${first.id}`);
  expect((await probeAgent(['ack', 'web1', 'SITE', '--note', 'on it', ...cortex.flags])).code).toBe(0);
  await eventually(async () => (await cortex.get(`/incidents/${first.id}`)).acknowledged_by).toBeTruthy();
  rmSync(down);
  await eventually(async () => (await incidents('SITE'))[0].ended).toBeTruthy();

  // The second outage, the job and the kit change all lie in a backlog.
  await cortex.stop();
  writeFileSync(down, '');
  await runSite();
  rmSync(down);
  await runSite();
  await probeAgent(['trigger', 'TIDY', ...web.flags]);
  web.write({ 'default.yaml': kit('30s') });
  await probeAgent(['reload', ...web.flags]);
  cortex.configure(`${settings}silent_after: 2s`);
  await cortex.start();
  await eventually(async () => (await incidents('SITE')).filter(({ ended }) => ended).length).toBe(2);
  const facts = ({ id, started, ended, status, message }) => ({ id, started, ended, status, message });
  const own = (await run(web.flags, 'incidents', 'site')).map(facts);
  expect((await incidents('SITE')).reverse().map(facts)).toEqual(own);
  expect((await run(cortex.flags, 'incidents', 'SITE')).map(facts)).toEqual(own);
  const page = await cortex.get('/incidents?probe=SITE&limit=1');
  expect((await cortex.get(`/incidents?probe=SITE&limit=1&cursor=${page.next}`)).items).toMatchObject([
    { id: first.id },
  ]);
  expect((await cortex.get('/incidents?search=WEB1+site')).items.length).toBeGreaterThanOrEqual(2);
  expect((await cortex.get('/incidents?search=%25%25')).items).toEqual([]);

  await eventually(async () => (await cortex.get('/timeline?kind=kit,job')).items).toMatchObject([
    { kind: 'kit', probes: ['SITE'], message: 'The kit changed: changed SITE' },
    { kind: 'job', probe: 'TIDY', status: 'ok' },
  ]);
  const kinds = (await run(web.flags, 'timeline')).map(({ kind }) => kind);
  expect(kinds).toEqual(['opened', 'resolved', 'opened', 'resolved', 'job', 'kit']);

  await agent.stop();
  await eventually(async () => (await cortex.get('/incidents?probe=HOST_SILENT&state=open')).items).toMatchObject([
    { host: 'web1', status: 'crit' },
  ]);
  const [local] = await run(web.flags, 'availability', 'SITE', '--since', '1h');
  const [central] = (await cortex.get('/availability?probe=SITE&since=1h')).items;
  expect([local.incidents, central.incidents]).toEqual([2, 2]);
  expect(local.down_seconds).toBeGreaterThan(0);
  expect(central.down_seconds).toBe(local.down_seconds);
  expect(central.unknown_seconds).toBeGreaterThan(3000);
  expect(await run(cortex.flags, 'availability', 'SITE', '--since', '1h')).toMatchObject([
    { down_seconds: local.down_seconds },
  ]);
  expect(await cortex.get('/availability.csv?probe=SITE&since=1h')).toMatch(
    /^host,probe,available_percent,.*\r\nweb1,SITE,\d/,
  );
  for (const path of [
    'availability?month=2026-13',
    'availability?timezone=Mars',
    'timeline?kind=x',
    'incidents?cursor=1',
  ])
    expect((await cortex.call('GET', `/${path}`)).status, path).toBe(400);
  return { cortex, first };
}
