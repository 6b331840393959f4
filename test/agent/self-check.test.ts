import { expect, onTestFinished, test } from 'vitest';
import { SelfCheck } from '../../src/agent/self-check.ts';
import { Store } from '../../src/store/store.ts';
import { eventually, levelSite } from '../alerting/rig.ts';
import { START } from '../alerting/simulated.ts';
import { good } from '../config/kit.ts';
import { limitFileSize, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { scratch } from '../support/scratch.ts';
import { periodSite } from './period-site.ts';

const CPU = { host: 'web1', probe: 'CPU' };

function selfCheck() {
  const store = Store.open(scratch(), () => {});
  onTestFinished(() => store.close());
  const kit = 'probes: { CPU: { run: "true", retries: 0 } }\njobs: { DUMP: { run: "true" } }';
  const config = { ...good(kit).config, host: 'web1' };
  const rig = {
    now: START,
    check: new SelfCheck(store),
    restart() {
      rig.check = new SelfCheck(store);
      rig.check.apply(config, rig.now);
    },
    /** Checks every 10 seconds, as the daemon does, and returns the open problems. */
    pass(seconds: number, health = {}, isProbeRunning = true) {
      for (const end = rig.now + seconds * 1000; rig.now < end; rig.now += 10_000) {
        if (isProbeRunning) rig.check.observe(CPU, rig.now);
        rig.check.check({ channels: [], outputs: [], ...health }, rig.now);
      }
      return rig.check.problems.all.map(({ probe, labels }) => `${probe} ${labels.problem}`);
    },
  };
  rig.restart();
  return rig;
}

test('a probe that gives no result is stale until it gives one, also across a restart', () => {
  const rig = selfCheck();
  expect(rig.pass(120, {}, false)).toEqual([]);
  expect(rig.pass(120, {}, false)).toEqual(['CPU stale']);
  rig.restart();
  expect(rig.pass(20, {}, false)).toEqual(['CPU stale']);
  expect(rig.pass(10)).toEqual([]);
});

test('a probe that is queued for too long is shown until it runs', () => {
  const { check, now } = selfCheck();
  check.observe({ ...CPU, outcome: 'failure', attempts: 0, error: { kind: 'timeout', message: 'queued for 1m' } }, now);
  expect(check.starvedProbes()).toEqual(['CPU is queued for 1m']);
  check.observe({ ...CPU, outcome: 'success', attempts: 1 }, now);
  expect(check.starvedProbes()).toEqual([]);
});

test('a step of the clock makes nothing stale', () => {
  const rig = selfCheck();
  rig.now += 86_400_000;
  expect(rig.pass(10, {}, false)).toEqual([]);
  rig.check.clockStepped(86_400_000);
  expect(rig.pass(60, {}, false)).toEqual([]);
});

test('an output is a problem once it keeps failing, and a restart alone does not resolve it', () => {
  const rig = selfCheck();
  const [failing, quiet] = [{ outputs: [{ name: 'otlp', trouble: 'refused' }] }, { outputs: [{ name: 'otlp' }] }];
  expect(rig.pass(20, failing)).toEqual([]);
  expect(rig.pass(20, failing)).toEqual(['HOST_AGENT output']);
  rig.restart();
  expect(rig.pass(20, quiet)).toEqual(['HOST_AGENT output']);
  expect(rig.pass(10, failing)).toEqual(['HOST_AGENT output']);
  expect(rig.pass(10, quiet)).toEqual([]);
});

test('a lone agent notifies of a rejected kit and of a channel that keeps failing, and of their end', async () => {
  const [hook, dead] = await Promise.all([startReceiver(), startReceiver()]);
  await dead.down();
  const notify = [{ webhook: { url: hook.url } }, { name: 'pager', webhook: { url: dead.url } }];
  const site = levelSite(notify);
  const titles = () => hook.bodies().map(({ notification }) => notification.title.replace(/ \S+/, ''));
  await startDaemon(site);
  site.write({ 'default.yaml': 'probs: {}' });
  await site.run('reload');
  site.configure(notify);
  await site.run('reload');
  await eventually(titles).toEqual([
    expect.stringMatching(/^\[crit\] HOST_AGENT: Bad kit.*probs/),
    expect.stringMatching(/^\[ok\] HOST_AGENT: .*kit/),
  ]);
  expect((await site.run('status')).stdout).toContain('Cannot notify pager');
  expect(await site.run('doctor')).toMatchObject({ code: 1, stdout: expect.stringContaining('Cannot notify pager') });
  await expect.poll(() => titles()[2], { timeout: 90_000 }).toMatch(/^\[crit\] HOST_AGENT: Cannot notify pager/);
  await dead.up();
  await site.run('notify', '--test', 'pager');
  await eventually(() => titles()[3]).toMatch(/^\[ok\] HOST_AGENT: .*pager/);
}, 180_000);

test('a lone agent notifies that it cannot write its store', async () => {
  const hook = await startReceiver();
  const site = levelSite({ webhook: { url: hook.url } });
  const daemon = await startDaemon(site);
  limitFileSize(daemon.child.pid, '0');
  await site.measure(1);
  await eventually(() => hook.bodies()[0]?.notification.title).toMatch(
    /^\[crit\] \S+ HOST_AGENT: cannot write the store/,
  );
  limitFileSize(daemon.child.pid, 'unlimited');
  await eventually(async () => (await site.measure(1)) && hook.bodies()[1]?.status).toBe('ok');
});

test('a lone agent notifies of a time that it missed and does not catch up, until a run succeeds', async () => {
  const hook = await startReceiver();
  const notify = `notify: [{ webhook: { url: "${hook.url}" } }]`;
  const site = periodSite({ JOB: { at: '02:30', catch_up: false, jitter: '0s' } }, notify);
  const titles = () => hook.bodies().map(({ notification }) => notification.title.replace(/ \S+/, ''));
  const first = await site.start('2026-03-09T01:00:00Z');
  await site.json('trigger', 'JOB');
  await first.stop();

  const second = await site.start('2026-03-09T09:00:00Z');
  await eventually(titles).toEqual([expect.stringMatching(/^\[warn\] JOB: missed its run of 2026-03-09T02:30:00/)]);
  await second.stop();
  await site.start('2026-03-09T10:00:00Z');
  site.setFailing(true);
  await site.json('trigger', 'JOB');
  site.setFailing(false);
  await site.json('trigger', 'JOB');
  await eventually(() => hook.bodies().map(({ notification }) => notification.changes[0].status)).toEqual([
    'warn',
    'unknown',
    'ok',
  ]);
});
