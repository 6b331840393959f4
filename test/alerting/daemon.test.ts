import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { releasedProgram } from '../support/released.ts';
import { eventually, levelSite, story } from './rig.ts';

test('each series is notified when it changes, and a crit channel follows only the alerts that it was notified of', async () => {
  const [all, pager, dead] = await Promise.all([startReceiver(), startReceiver(), startReceiver(() => {})]);
  const site = levelSite([
    { webhook: { url: dead.url }, timeout: '10m' },
    { webhook: { url: all.url } },
    { webhook: { url: pager.url }, status: 'crit', probes: 'lev*' },
    { webhook: { url: pager.url }, exclude: 'level' },
  ]);
  await startDaemon(site);
  await site.measure(1);
  const result = await site.measure(95, 85);
  rmSync(site.file);
  await site.run('trigger', 'LEVEL', '--force');
  await site.measure(95);
  await site.measure(1);
  await eventually(() => story(all.bodies())).toEqual([
    'a ok>crit, b ok>warn',
    'probe ok>unknown',
    'probe unknown>crit, b warn>ok',
    'a crit>ok, probe crit>ok',
  ]);
  await eventually(() => story(pager.bodies())).toEqual(['a ok>crit', 'a crit>ok']);
  expect(all.bodies()[0]).toEqual({ ...result, notification: expect.objectContaining({ kind: 'change' }) });
  expect(dead.requests).toHaveLength(1);
  await dead.down();
});

test('a receiver that was down gets everything once and in order, across kill -9 and an edit', async () => {
  const [hook, other] = await Promise.all([startReceiver(), startReceiver()]);
  await hook.down();
  const url = `${hook.url.replace('//', '//ann:sesame1@')}/sesame2`;
  const site = levelSite([{ webhook: { url, headers: { Key: { file: 'key' } } } }, { webhook: { url: other.url } }]);
  site.write({ key: 'sesame3\r\n' });
  const first = await startDaemon(site);
  await site.measure(85);
  await site.measure(95);
  await eventually(async () => (await site.json('notify')).map(({ unsent }) => unsent)).toEqual([2, 0]);
  await first.stop('SIGKILL');
  expect(first.records({ event: 'notification_failed' })).toMatchObject([{ channel: 'webhook' }]);
  const stored = readdirSync(site.state).filter((file) => file.startsWith('store.db'));
  expect(first.output.stdout + stored.map((file) => readFileSync(join(site.state, file))).join()).not.toContain(
    'sesame',
  );

  site.configure([
    { webhook: { url: other.url }, name: 'chat' },
    { webhook: { url: `${hook.url}/new`, headers: { Key: { file: 'key' } } } },
  ]);
  const second = await startDaemon(site);
  await second.record({ event: 'notification_failed' });
  await hook.up();
  await site.measure(96);
  await site.measure(1);
  for (const { bodies } of [hook, other]) {
    await eventually(() => story(bodies())).toEqual(['a ok>warn', 'a warn>crit', 'a crit>ok']);
  }
  expect(hook.requests[0]).toMatchObject({ path: '/new', headers: { key: 'sesame3' } });
});

test('a problem that outlasts a silence is notified when it ends, and one that does not is never notified', async () => {
  const hook = await startReceiver();
  const site = levelSite({ webhook: { url: hook.url } });
  const [silence] = await site.json('silence', 'level', '--for', '2h', '--reason', 'new disks');
  await startDaemon(site);
  await site.measure(95, 95);
  await site.measure(95);
  expect(await site.json('silence')).toEqual([{ ...silence, probes: ['LEVEL'], reason: 'new disks' }]);
  expect(hook.requests).toEqual([]);
  await site.run('silence', '--end', silence.id);
  await eventually(() => story(hook.bodies())).toEqual(['a ok>crit']);
});

test('after an upgrade, what was queued or muted is delivered and nothing is notified twice', async () => {
  const [hook, late] = await Promise.all([startReceiver(), startReceiver()]);
  await late.down();
  const site = levelSite([{ webhook: { url: hook.url } }, { webhook: { url: late.url } }]);
  const released = await startDaemon({ ...site, program: releasedProgram() });
  await site.measure(95);
  await released.record({ event: 'notification_sent' });
  await site.run('silence', '--for', '2h');
  await site.measure(95, 85);
  await released.stop();

  await late.up();
  await startDaemon(site);
  await site.run('silence', '--end');
  await eventually(() => hook.requests.length).toBe(2);
  await site.measure(95, 85);
  await site.measure(1, 85);
  for (const { bodies } of [hook, late]) {
    await eventually(() => story(bodies())).toEqual(['a ok>crit', 'b ok>warn', 'a crit>ok']);
  }
}, 180_000);

test('a ping follows each run, with /fail for crit, and a stalled one delays no run', async () => {
  const hook = await startReceiver((reply, { path }) => path.includes('fail') || reply.end());
  const site = levelSite([], { ping: `${hook.url}/uuid?create=1` });
  const daemon = await startDaemon(site);
  await site.measure(85);
  expect(await site.measure(95)).toMatchObject({ outcome: 'success' });
  await eventually(() => hook.requests.map(({ path }) => path)).toEqual(['/uuid?create=1', '/uuid/fail?create=1']);
  await hook.down();
  expect((await daemon.record({ event: 'ping_failed' })).msg).not.toContain('uuid');
});

test.each([
  [['silence', 'LEVEL'], 64, 'how long'],
  [['silence', '--for', '2'], 64, 'with a unit'],
  [['silence', 'LEVLE', '--for', '2h'], 64, 'LEVEL'],
  [['silence', '--end', 'LEVEL'], 1, 'no silence names'],
  [['silence', '--for', '2h', '--from', 'soon'], 64, '--from must be'],
  [['silence', '--for', '2h', '--from', '2001-01-01'], 64, 'already be over'],
  [['ack', 'LEVLE'], 64, 'LEVEL'],
  [['notify', '--explain'], 64, 'name one probe'],
  [['notify', '--test'], 78, 'no channels'],
])('%j is refused with its reason', async (args, code, words) => {
  expect(await levelSite([]).run(...args)).toMatchObject({ code, stderr: expect.stringContaining(words) });
});
