import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { site } from '../support/cli.ts';
import { linesOf, PATIENTLY, startDaemon } from '../support/daemon.ts';

// In this zone it is about noon now, so no test crosses a midnight.
const hoursEast = 12 - new Date().getUTCHours();
const timezone = `Etc/GMT${hoursEast > 0 ? '-' : '+'}${Math.abs(hoursEast)}`;

/** JOB counts its runs in a file outside the kit, and TICK shows that the scheduler has had its chances. */
function jobSite(job: object, run = 'echo 1') {
  const place = site();
  const JOB = { run: `echo run >> ../runs; ${run}`, retries: 0, ...job };
  place.write({ 'default.yaml': JSON.stringify({ timezone, probes: { JOB, TICK: { type: 'UPTIME', every: '1s' } } }) });
  const checkpoint = async (...args: string[]) =>
    (await place.json('checkpoints', ...args)).find(({ probe }) => probe === 'JOB');
  return { ...place, checkpoint, runs: () => linesOf(join(place.dir, 'runs')).length };
}

const succeeded = { event: 'probe_succeeded', probe: 'JOB' };
const tick = { event: 'probe_succeeded', probe: 'TICK' };

test("kill -9 and a restart do not repeat today's success", async () => {
  const place = jobSite({ every: 'day' });
  const first = await startDaemon(place);
  await first.record(succeeded);
  await first.stop('SIGKILL');

  await (await startDaemon(place)).record(tick, 2);
  expect(place.runs()).toBe(1);
  expect(await place.checkpoint()).toMatchObject({ count: 1, owed: false });
  expect(await place.checkpoint('--date', 'yesterday')).toBeUndefined();
});

test('a damaged store is set aside, and does not repeat the success either', async () => {
  const place = jobSite({ every: 'day' });
  const first = await startDaemon(place);
  await first.record(succeeded);
  await first.stop();
  const database = readdirSync(place.state).find((name) => name.endsWith('.db')) as string;
  writeFileSync(join(place.state, database), 'garbage'.repeat(2000));

  const second = await startDaemon(place);
  await second.record(tick, 2);
  expect(second.records({ event: 'store_damaged' })).toHaveLength(1);
  expect(place.runs()).toBe(1);
});

test('a daily probe cut off by a stop is interrupted, raises no alert, and runs again', async () => {
  const place = jobSite({ every: 'day' }, 'test -e ../go || sleep 60');
  const first = await startDaemon(place);
  await expect.poll(place.runs, PATIENTLY).toBe(1);
  expect(await first.stop()).toBe(0);
  expect(await place.json('history', 'JOB')).toMatchObject([{ outcome: 'interrupted' }]);
  expect(first.records({ probe: 'JOB' })).toMatchObject([{ event: 'probe_interrupted', level: 'notice' }]);
  expect(await place.checkpoint()).toMatchObject({ count: 0, owed: true });

  writeFileSync(join(place.dir, 'go'), '');
  await (await startDaemon(place)).record(succeeded);
  expect(await place.checkpoint()).toMatchObject({ count: 1, owed: false });
});

test.each([
  ['retry_every', { every: 'day', retry_every: '1s' }],
  ['once_per', { every: '1s', once_per: 'day' }],
])('with %s a probe is tried until it succeeds, and then rests', async (_, job) => {
  const place = jobSite(job, 'test "$(wc -l < ../runs)" -ge 2');
  const daemon = await startDaemon(place);
  await daemon.record(succeeded);
  await daemon.record(tick, daemon.records(tick).length + 2);
  const outcomes = (await place.json('history', 'JOB')).filter(({ attempts }) => attempts > 0);
  expect(outcomes).toMatchObject([{ outcome: 'failure' }, { outcome: 'success' }]);
  expect(await place.checkpoint()).toMatchObject({ count: 1 });
});

test('trigger does a real run, leaves a probe that is done alone, and can be forced', async () => {
  const place = jobSite({ every: 'day', at: '23:00' });
  await startDaemon(place);
  expect(await place.json('trigger', 'job')).toMatchObject([{ probe: 'JOB', outcome: 'success' }]);
  expect(await place.run('trigger', 'JOB')).toMatchObject({ code: 0, stdout: expect.stringContaining('already done') });
  expect(place.runs()).toBe(1);

  await place.run('trigger', 'JOB', '--force');
  expect(await place.checkpoint()).toMatchObject({ count: 2 });
  expect(await place.run('trigger', 'JOBB')).toMatchObject({ code: 64, stderr: expect.stringContaining('"JOB"') });
});
