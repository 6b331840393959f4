import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { writeAtomically } from '../../src/base/files/atomic-write.ts';
import { DAY, HOUR, SECOND } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import { type Daemon, faultSite, succeedsAgain, TYPICAL_PROBES, whileFrozen } from './rig/fault-site.ts';
import { randomInts, rounds } from './rig/random.ts';

const NOON = Date.parse('2030-06-10T12:00:00Z');
const LIBRARY = /.*libfaketimeMT\.so\.1$/m.exec(execFileSync('dpkg', ['-L', 'libfaketime'], { encoding: 'utf8' }))?.[0];

/** A wall clock that only the daemons which get its `env` see. Their monotonic clock stays true. */
function fakeClock(dir: string) {
  const file = join(dir, 'clock');
  let offset = 0;
  const set = (time: number) => {
    offset = Math.round((time - Date.now()) / SECOND);
    writeAtomically(file, `${offset < 0 ? '' : '+'}${offset}\n`);
  };
  set(NOON);
  const switches = { FAKETIME_NO_CACHE: '1', FAKETIME_DONT_FAKE_MONOTONIC: '1', NO_FAKE_STAT: '1' };
  const env = { LD_PRELOAD: LIBRARY, FAKETIME_TIMESTAMP_FILE: file, ...switches };
  return { set, now: () => Date.now() + offset * SECOND, env };
}

async function step(daemon: Daemon, clock: ReturnType<typeof fakeClock>, time: number) {
  const steps = daemon.records({ event: 'clock_stepped' }).length;
  const direction = time < clock.now() ? 'back' : 'forward';
  clock.set(time);
  expect((await daemon.record({ event: 'clock_stepped' }, steps + 1)).msg).toContain(direction);
}

const successes = (results: Result[], name: string) =>
  results.filter(({ probe, outcome }) => probe === name && outcome === 'success');
const daysOf = (results: Result[], name: string) => successes(results, name).map(({ time }) => time.slice(0, 10));

test('steps of the clock within a day, both ways, cause no burst, no silence and no second daily run', async () => {
  const place = faultSite();
  const clock = fakeClock(place.dir);
  const started = performance.now();
  const daemon = await place.start({}, clock.env);
  await daemon.record({ probe: 'DAILY', outcome: 'success' });
  const distances = randomInts(rounds(40), 1, 11);
  for (const [n, hours] of distances.entries()) {
    await step(daemon, clock, NOON + (n % 2 ? hours : -hours) * HOUR);
    await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
  }
  const seconds = (performance.now() - started) / SECOND;
  const results = await place.finish(daemon);
  expect(successes(results, 'UPTIME').length).toBeLessThanOrEqual(seconds + distances.length + 2);
  expect(daysOf(results, 'DAILY')).toEqual(['2030-06-10']);
});

test('a clock that is years ahead for a while costs no history, and no later day its run', async () => {
  const place = faultSite();
  const clock = fakeClock(place.dir);
  const daily = { probe: 'DAILY', outcome: 'success' };
  const first = await place.start({}, clock.env);
  await first.record(daily);
  await step(first, clock, NOON + 1000 * DAY);
  await first.record(daily, 2);
  await place.finish(first);
  // A start applies the retention.
  const second = await place.start({}, clock.env);
  await succeedsAgain(second, 'UPTIME');
  await step(second, clock, NOON + DAY);
  await second.record(daily);
  expect(daysOf(await place.finish(second), 'DAILY').sort()).toEqual(['2030-06-10', '2030-06-11', '2033-03-06']);
});

test('an agent that is frozen across midnight gives each day one run, and makes up no frequent ones', async () => {
  const place = faultSite({ ...TYPICAL_PROBES, ONCE: { run: 'echo 1', every: '1s', once_per: 'day' } });
  const clock = fakeClock(place.dir);
  const midnight = NOON + 12 * HOUR;
  const daemon = await place.start({}, clock.env);
  for (const probe of ['DAILY', 'ONCE']) await daemon.record({ probe, outcome: 'success' });
  await step(daemon, clock, midnight - 4 * SECOND);
  let thawed = 0;
  await whileFrozen(daemon, async () => {
    await sleep(Math.max(midnight - clock.now(), 0) + 3 * SECOND);
    thawed = clock.now();
  });
  for (const probe of ['DAILY', 'ONCE']) await daemon.record({ probe, outcome: 'success' }, 2);
  await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
  const results = await place.finish(daemon);
  for (const probe of ['DAILY', 'ONCE']) expect(daysOf(results, probe)).toEqual(['2030-06-10', '2030-06-11']);
  const sinceThaw = successes(results, 'UPTIME').filter(({ time }) => Date.parse(time) >= thawed);
  expect(sinceThaw.length).toBeLessThanOrEqual((clock.now() - thawed) / SECOND + 2);
});
