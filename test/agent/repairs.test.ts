import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { agentSite, eventually } from '../compatibility/setup.ts';
import { errorsOf, good } from '../config/kit.ts';
import { PROGRAM } from '../support/cli.ts';
import { startCortex } from '../support/cortex.ts';
import { linesOf } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { scratch } from '../support/scratch.ts';

/** A host whose probe WEB is crit while the file `down` exists. The job removes it, unless `stuck` exists too, and fails if `broken` does. */
async function repairSite({ probe = {}, yaml = '' } = {}) {
  const [hook, dir] = [await startReceiver(), scratch()];
  const WEB = {
    run: `if [ -e ${dir}/down ]; then echo down 1; else echo down 0; fi`,
    format: 'prometheus',
    crit: 'down > 0',
    cron: '* * 29 2 *',
    catch_up: false,
    repair: { job: 'fix', at_most: 2, per: 'hour' },
    ...probe,
  };
  const FIX = {
    run: `cd ${dir}; echo ran >> ran; while [ -e slow ]; do sleep 0.05; done; [ -e stuck ] || rm down; [ ! -e broken ] || { echo no such unit; exit 5; }`,
  };
  const kit = Object.entries({ probes: { WEB }, jobs: { FIX }, notify: [{ webhook: { url: hook.url } }] });
  const lines = kit.map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`);
  const host = agentSite(PROGRAM, { 'default.yaml': lines.join('') + yaml });
  const touch = (name: string) => writeFileSync(join(dir, name), '');
  const run = async () => (await host.json('trigger', 'WEB', '--force'))[0];
  return {
    host,
    hook,
    touch,
    run,
    agent: await host.start(),
    remove: (name: string) => rmSync(join(dir, name)),
    isDown: () => existsSync(join(dir, 'down')),
    repairs: () => linesOf(join(dir, 'ran')).length,
    fail: () => {
      touch('down');
      return run();
    },
  };
}

const titles = (hook) => hook.bodies().map(({ notification }) => notification.title);
const REPAIRED = expect.stringMatching(/^\[ok\] web1 WEB: ok again after the repair FIX; was: .*down/);

test('each repair that helps is one message, and its limit holds across a restart', async () => {
  const site = await repairSite();
  await site.fail();
  await eventually(() => titles(site.hook)).toEqual([REPAIRED]);
  await site.fail();
  await eventually(() => titles(site.hook)).toEqual([REPAIRED, REPAIRED]);
  await site.agent.stop();
  await site.host.start();
  await site.fail();
  expect(await site.run()).not.toHaveProperty('repair');
  await eventually(site.hook.bodies).toHaveLength(3);
  const repair = { message: 'FIX was not run: its limit is 2 repairs in 1h', helped: false };
  expect(site.hook.bodies()[2]).toMatchObject({ status: 'crit', repair });
  expect([site.repairs(), site.isDown()]).toEqual([2, true]);
});

test('a repair that does not help is one alert that says so, and is not repeated, nor run at the recovery', async () => {
  const site = await repairSite();
  site.touch('stuck');
  await site.fail();
  await eventually(site.hook.bodies).toMatchObject([
    { status: 'crit', repair: { message: 'FIX succeeded, but WEB is still crit', helped: false } },
  ]);
  await site.run();
  site.remove('down');
  await site.run();
  await eventually(() => titles(site.hook)).toEqual([
    expect.stringContaining('[crit] web1 WEB: not repaired: '),
    expect.stringMatching(/^\[ok\] .* ok again \(was crit\)/),
  ]);
  expect(site.repairs()).toBe(1);
});

test('a repair whose job fails is one message with both alerts, from the agent and from a cortex', async () => {
  const central = await startReceiver();
  const cortex = await startCortex(`group_wait: 0s\nnotify:\n  - webhook: { url: "${central.url}" }\n`);
  const site = await repairSite({ yaml: cortex.agentYaml });
  for (const name of ['stuck', 'broken']) site.touch(name);
  await site.fail();
  const changes = (hook) =>
    hook
      .bodies()
      .map(({ notification }) => notification.changes.map(({ probe, status }) => `${probe} ${status}`).sort());
  for (const hook of [site.hook, central]) await eventually(() => changes(hook)).toEqual([['FIX crit', 'WEB crit']]);
  expect(site.hook.bodies()[0].repair.message).toMatch(/^FIX failed \(.*no such unit.*\), but WEB is still crit/);
  // A failure outside a repair is not held back.
  await site.host.run('trigger', 'FIX');
  await eventually(() => changes(site.hook).slice(1)).toEqual([['FIX crit']]);
});

test('nothing is repaired during a silence, or while "for" holds back a recovery', async () => {
  const site = await repairSite({ probe: { for: 2 } });
  await site.host.run('silence', 'WEB', '--for', '1h');
  await site.fail();
  expect(await site.run()).toSatisfy(({ status, repair }) => status === 'crit' && !repair);
  site.remove('down');
  await site.host.run('silence', '--end');
  expect(await site.run()).toSatisfy(({ status, repair }) => status === 'crit' && !repair);
  expect(site.repairs()).toBe(0);
  await site.fail();
  await eventually(() => titles(site.hook).at(-1)).toEqual(REPAIRED);
});

test('nothing is repaired in a maintenance window', async () => {
  const site = await repairSite({ yaml: 'maintenance: [{ at: "00:00", for: 25h }]\n' });
  expect(await site.fail()).toSatisfy(({ status, repair }) => status === 'crit' && !repair);
});

test('a repair that a restart cuts off is not run again, and the alert goes out', async () => {
  const site = await repairSite();
  site.touch('slow');
  await site.fail();
  await eventually(site.repairs).toBe(1);
  await site.agent.stop();
  await site.host.start();
  await site.run();
  const repair = { message: 'FIX was started before the agent restarted, but WEB is still crit' };
  await eventually(() => site.hook.bodies().filter(({ probe }) => probe === 'WEB')).toMatchObject([{ repair }]);
  expect(site.repairs()).toBe(1);
});

test("a cortex sends one message for a repair, with the first run's evidence, and its silence prevents one", async () => {
  const central = await startReceiver();
  const cortex = await startCortex(`group_wait: 0s\nnotify:\n  - webhook: { url: "${central.url}" }\n`);
  const site = await repairSite({ yaml: cortex.agentYaml });
  await site.run();
  await eventually(() => cortex.get('/hosts/web1')).toMatchObject({ probes: [{}, { status: 'ok' }] });
  writeFileSync(join(site.host.root, 'etc/web.conf'), '');
  await site.fail();
  await eventually(() => titles(central)).toEqual([REPAIRED]);
  expect(JSON.stringify(central.bodies()[0].evidence)).toContain('/etc/web.conf changed');
  const { link } = central.bodies()[0].notification;
  expect(await cortex.call('GET', link.slice(link.indexOf('/incidents/')))).toMatchObject({ status: 200 });
  expect((await cortex.call('POST', '/silences', { host: 'web1', duration: '1h' })).status).toBeLessThan(300);
  expect(await site.fail()).toSatisfy(({ status, repair }) => status === 'crit' && !repair);
});

test.each([
  ['{ job: FIXX }', /default.yaml:2:\d+: probes.WEB.repair.* names FIXX, which is no job of this host; did you mean/],
  ['{ job: WEB }', /:2:\d+: .*must be a command under "jobs"/],
  ['{ at_most: 1 }', /:2:\d+: .*needs "job"/],
  ['{ job: FIX, per: often }', /:2:\d+: .*must be minute, hour, day, week/],
])('repair: %s is an error with a position', (repair, error) => {
  const errors = errorsOf(`probes:\n  WEB: { run: x, repair: ${repair} }\njobs:\n  FIX: { run: x }\n`);
  expect(errors).toEqual([expect.stringMatching(error)]);
});

test("a host's file can change only the limit", () => {
  const { probes } = good({
    'default.yaml': 'probes:\n  WEB: { run: x, repair: { job: FIX } }\njobs:\n  FIX: { run: x }\n',
    'hosts/web1.yaml': 'probes:\n  WEB: { repair: { at_most: 1, per: 10m } }\n',
  });
  expect(probes.WEB.repair).toEqual({ job: 'FIX', atMost: 1, perMs: 600_000 });
});
