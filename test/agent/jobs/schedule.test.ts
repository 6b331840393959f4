import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PATIENTLY, startDaemon } from '../../support/daemon.ts';
import { startReceiver } from '../../support/receiver.ts';
import { wallClock } from '../../support/wall-clock.ts';
import { hold, jobSite, note } from './site.ts';

const probes = { TICK: { type: 'UPTIME', every: '1s' } };

/** Runs an agent until all that was due at its start has ended. */
async function visit(place: ReturnType<typeof jobSite>, env = {}, flags: string[] = []) {
  const daemon = await startDaemon({ flags: [...place.flags, ...flags] }, env);
  await daemon.record({ probe: 'TICK' }, 2);
  await place.shows([]);
  await daemon.stop();
  return daemon;
}

test('a job runs for a time that it missed, and never because it is new, changed or has failed', async () => {
  const jobs = {
    DAILY: { every: 'day', run: note('DAILY') },
    HOURLY: { every: 'hour', run: note('HOURLY') },
    FAILING: { at: '03:00', run: `${note('FAILING')}; exit 1` },
    STRICT: { at: '03:00', catch_up: false, run: note('STRICT') },
    MANUAL: { run: note('MANUAL') },
    MOVED: { every: 'year', run: note('MOVED') },
  };
  const place = jobSite({ probes, jobs });
  const clock = wallClock('2030-06-10T12:30Z');
  await visit(place, clock.env);
  expect(place.ran()).toEqual([]);
  expect((await place.run('status')).stdout).toMatch(/^DAILY +- +- +- +has not run yet$/m);

  clock.set('2030-06-13T12:10Z');
  place.configure({ probes, jobs: { ...jobs, MOVED: { at: '04:00', run: note('MOVED') } } });
  await visit(place, clock.env);
  expect(place.ran().sort()).toEqual(['DAILY', 'FAILING', 'HOURLY']);
  expect(await place.json('history', 'FAILING')).toMatchObject([{ outcome: 'failure', status: 'crit', attempts: 1 }]);

  clock.set('2030-06-13T12:50Z');
  place.configure({ probes, jobs: { ...jobs, HOURLY: { every: 'hour', run: `${note('HOURLY')} # edited` } } });
  await visit(place, clock.env);
  expect(place.ran()).toHaveLength(3);
});

test('at: boot runs once for each boot, but not for the one in which it was added', async () => {
  const place = jobSite({ probes, jobs: { WARM: { at: 'boot', run: note('WARM') } } });
  const root = join(place.dir, 'root');
  mkdirSync(join(root, 'proc/sys/kernel/random'), { recursive: true });
  const counts = [];
  for (const boot of ['first', 'second', 'second', 'third']) {
    writeFileSync(join(root, 'proc/sys/kernel/random/boot_id'), `${boot}\n`);
    writeFileSync(join(root, 'proc/uptime'), '10.0 10.0\n');
    await visit(place, {}, ['--host-root', root]);
    counts.push(place.ran().length);
  }
  expect(counts).toEqual([0, 1, 1, 2]);
});

test('a job that is still running at its next time is warn, until that run succeeds', async () => {
  const hook = await startReceiver();
  const place = jobSite({ jobs: { SLOW: { every: '1s', run: hold('SLOW'), ping: `${hook.url}/slow` } } });
  const daemon = await startDaemon(place);
  await daemon.record({ event: 'probe_skipped', status: 'warn' });
  expect(await place.json('status')).toMatchObject([{ outcome: 'skipped', status: 'warn', stale: false }]);
  expect(place.ran()).toEqual(['SLOW']);
  await expect.poll(() => hook.requests[0]?.path, PATIENTLY).toBe('/slow/fail');
  place.release('SLOW');
  await daemon.record({ event: 'status_changed', status: 'ok', previous_status: 'warn' });
});

test.each(['SIGTERM', 'SIGKILL'] as const)(
  'a job that %s cuts off is crit, once, and is not run again',
  async (signal) => {
    const place = jobSite({ probes, jobs: { LONG: { at: '03:00', run: hold('LONG') } } });
    const clock = wallClock('2030-06-10T02:00Z');
    await visit(place, clock.env);
    clock.set('2030-06-10T03:01Z');
    const first = await startDaemon(place, clock.env);
    await place.hasRun('LONG');
    const [{ run_id }] = (await place.json('running')).filter(({ probe }) => probe === 'LONG');
    await first.stop(signal);
    await visit(place, clock.env);
    expect(await place.json('history', 'LONG')).toMatchObject([{ run_id, outcome: 'interrupted', status: 'crit' }]);
    expect(await place.json('status')).toMatchObject([{ probe: 'LONG', status: 'crit' }, { probe: 'TICK' }]);
    expect(place.ran()).toEqual(['LONG']);
  },
);

test('once with no name tries no job, and schedule and list show that one has no times', async () => {
  const place = jobSite({ probes, jobs: { WIPE: { run: note('WIPE') }, NEXT: { after: 'WIPE', run: 'true' } } });
  expect(await place.json('once')).toMatchObject([{ probe: 'TICK' }]);
  expect(place.ran()).toEqual([]);
  expect(await place.json('schedule', 'WIPE')).toEqual([]);
  expect((await place.json('list')).filter(({ job }) => job)).toEqual([
    { probe: 'NEXT', state: 'on', job: true, source: 'command', about: 'true', schedule: 'after WIPE' },
    { probe: 'WIPE', state: 'on', job: true, source: 'command', about: 'echo', schedule: 'on request' },
  ]);
});

test('exit_codes and on_failure set the status', async () => {
  const exit_codes = { 24: 'ok', 23: 'warn' };
  const place = jobSite({
    defaults: { retries: 0 },
    probes: {
      A: { run: 'exit 24', exit_codes },
      B: { run: 'exit 23', exit_codes },
      C: { run: 'exit 22', exit_codes },
      D: { run: 'exit 1', on_failure: 'crit' },
    },
    jobs: { E: { run: 'echo out; echo err >&2; exit 1' }, F: { run: 'exit 1', on_failure: 'warn' } },
  });
  expect(await place.json('once', ...'ABCDEF')).toMatchObject([
    { outcome: 'success', status: 'ok', message: 'exited 24' },
    { outcome: 'success', status: 'warn', message: 'exited 23' },
    { outcome: 'failure', status: 'unknown' },
    { outcome: 'failure', status: 'crit' },
    { outcome: 'failure', status: 'crit', attempts: 1 },
    { outcome: 'failure', status: 'warn' },
  ]);
  expect((await place.run('once', 'E')).code).toBe(2);
});
