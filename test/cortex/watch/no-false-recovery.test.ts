// A real agent and a real cortex. TEST_PROGRAM=released shows what an earlier version did.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, levelSite } from '../../alerting/rig.ts';
import { startCortex } from '../../support/cortex.ts';
import { limitFileSize, startDaemon } from '../../support/daemon.ts';
import { startReceiver } from '../../support/receiver.ts';

async function fleet() {
  const hook = await startReceiver();
  const cortex = await startCortex(`group_wait: 0s\nnotify: { webhook: { url: "${hook.url}" } }`);
  const newSite = () => {
    const site = levelSite([]);
    const kit = JSON.parse(readFileSync(join(site.kit, 'default.yaml'), 'utf8'));
    const outputs = { cortex: { url: cortex.url, join_token_file: cortex.joinTokenFile } };
    site.write({ 'default.yaml': JSON.stringify({ ...kit, outputs }) });
    return site;
  };
  const notifications = () => hook.bodies().map(({ notification }) => notification);
  return {
    cortex,
    newSite,
    titles: () => notifications().map(({ title }) => title),
    changes: () => notifications().flatMap(({ changes }) => changes),
  };
}

test('neither a failed run nor a result that is cut for its size resolves an alert', async () => {
  const { newSite, titles, changes } = await fleet();
  const site = newSite();
  const disks = (count: number) =>
    Array.from({ length: count }, (_, n) => `used{disk="${'x'.repeat(60)}${count - n}"} 99\n`).join('');
  await startDaemon(site);
  await site.print(disks(500));
  await eventually(() => titles().length).toBe(1);
  rmSync(site.file);
  await site.run('trigger', 'LEVEL', '--force');
  await eventually(() => titles().length).toBe(2);
  await site.print(disks(5000));
  await eventually(() => titles().length).toBe(3);
  expect(changes().filter(({ status }) => status === 'ok')).toEqual([]);
  await site.measure(1);
  await eventually(() => titles()[3]).toMatch(/^\[ok\]/);
}, 120_000);

test('a problem that began while the cortex was down has the time of its first run', async () => {
  const { cortex, newSite, changes } = await fleet();
  const site = newSite();
  await cortex.stop();
  await startDaemon(site);
  const first = await site.measure(99);
  await site.measure(99);
  await cortex.start();
  await eventually(() => changes()[0]?.since).toBe(first.time);
  expect((await cortex.get('/problems')).items).toMatchObject([{ since: first.time }]);
}, 120_000);

test('a cloned machine is one alert with the cure, and its health is no recovery of the original', async () => {
  const { newSite, changes } = await fleet();
  const [original, clone] = [newSite(), newSite()];
  const first = await startDaemon(original);
  await original.measure(99);
  await eventually(() => changes().length).toBe(1);
  await first.stop();
  cpSync(original.state, clone.state, { recursive: true });
  await Promise.all([startDaemon(original), startDaemon(clone)]);
  await clone.measure(1);
  await eventually(async () => (await clone.run('status')).stdout).toContain('two agents share this identity');
  await eventually(() => changes().map(({ probe, status }) => `${probe} ${status}`)).toEqual([
    'LEVEL crit',
    'HOST_AGENT crit',
  ]);
  expect(changes()[1].message).toContain('delete cortex-credential.json');
}, 120_000);

test('a cortex that cannot write its store says so at /healthz and to its channels', async () => {
  const { cortex, newSite, titles } = await fleet();
  const site = newSite();
  await startDaemon(site);
  await site.measure(99);
  await eventually(() => titles().length).toBe(1);
  limitFileSize(cortex.child.pid, '0');
  await site.measure(99);
  await eventually(() => titles()[1]).toMatch(/^\[crit\] \S+ CORTEX: cannot write the store/);
  expect((await fetch(`${cortex.url}/healthz`)).status).toBe(503);
  limitFileSize(cortex.child.pid, 'unlimited');
  await eventually(() => titles()[2]).toMatch(/^\[ok\] \S+ CORTEX/);
  expect((await fetch(`${cortex.url}/healthz`)).status).toBe(200);
}, 120_000);

test("a cortex's silence that starts later is listed, and holds nothing back until then", async () => {
  const { cortex, newSite, titles } = await fleet();
  const silence = (from: string) => cortex.call('POST', '/silences', { host: '*', duration: '2h', from });
  expect((await silence('2001-01-01T00:00:00Z')).status).toBe(400);
  const from = Date.now() + 3_600_000;
  await silence(new Date(from).toISOString());
  expect((await cortex.get('/silences')).items).toMatchObject([{ until: new Date(from + 7_200_000).toISOString() }]);
  const site = newSite();
  await startDaemon(site);
  await site.measure(99);
  await eventually(() => titles().length).toBe(1);
}, 120_000);
