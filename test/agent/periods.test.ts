import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DAY } from '../../src/base/text/quantity.ts';
import { PATIENTLY } from '../support/daemon.ts';
import { releasedProgram } from '../support/released.ts';
import { periodSite } from './period-site.ts';

const RARE = {
  DAILY: { every: 'day' },
  MONTHLY: { every: 'month' },
  ONCE: { every: '1s', once_per: 'day' },
  YEARLY: { every: 'year' },
};

test('a boot at 1970 runs no period twice', async () => {
  const agent = periodSite(RARE);
  await agent.visit('2030-06-10T12:00Z', Object.keys(RARE));
  const daemon = await agent.start(10_000);
  await daemon.record({ probe: 'TICK' }, 2);
  agent.clock.set('2030-06-10T12:01Z');
  await daemon.record({ event: 'clock_stepped' });
  await daemon.record({ probe: 'TICK' }, daemon.records({ probe: 'TICK' }).length + 2);
  expect(agent.runs()).toEqual(Object.keys(RARE));
});

test('a renamed host does not run its monthly probe again, also on a released store', async () => {
  const agent = periodSite({ JOB: { every: 'month' } }, 'hostname: first');
  await agent.visit('2030-06-10T12:00Z', ['JOB'], releasedProgram());
  for (const name of ['second', 'third']) {
    agent.configure(undefined, `hostname: ${name}`);
    await agent.visit('2030-06-11T12:00Z');
  }
  expect(agent.runs()).toEqual(['JOB']);
});

test('one start with the clock 45 days ahead loses no history', async () => {
  const agent = periodSite({ JOB: { every: 'day' } });
  // Retention always spares a probe's latest result, so there must be several.
  const first = await agent.start(Date.now());
  await first.record({ probe: 'TICK' }, 3);
  await first.stop();
  const ticks = () => agent.json('history', 'TICK', '--since', '2020-01-01');
  const before = await ticks();
  await agent.visit(Date.now() + 45 * DAY);
  expect((await ticks()).slice(0, before.length)).toEqual(before);
});

test('log files dated years ahead are deleted before the real ones', async () => {
  const agent = periodSite({}, 'log: { keep: 2 }');
  await agent.visit(Date.now());
  const real = [2, 1].map((ago) => new Date(Date.now() - ago * DAY).toISOString().slice(0, 10));
  for (const day of [...real, '2099-01-01', '2099-01-02'])
    writeFileSync(join(agent.logs, `probe-agent.${day}.1.log`), '');
  await agent.visit(Date.now());
  expect(readdirSync(agent.logs).join()).toContain(real[1]);
  expect(readdirSync(agent.logs).join()).not.toContain('2099');
});

test.each(['SIGTERM', 'SIGKILL'] as const)('without catch_up, a run cut off by %s is missed', async (signal) => {
  const agent = periodSite({ JOB: { at: '03:30', catch_up: false, run: 'echo JOB >> ../runs; sleep 60' } });
  const first = await agent.start('2030-06-10T03:00Z');
  await first.record({ probe: 'TICK' });
  agent.clock.set('2030-06-10T03:30Z');
  await expect.poll(agent.runs, PATIENTLY).toEqual(['JOB']);
  await first.stop(signal);
  await agent.visit('2030-06-10T03:31Z');
  expect(await agent.day('2030-06-10')).toMatchObject({ state: 'missed', owed: true, count: 0 });
  expect(agent.runs()).toEqual(['JOB']);
});

test("a released store's periods come from its results, and its days without any stay unknown", async () => {
  const agent = periodSite({ JOB: { every: 'day' } }, 'retention: { age: 3650d }');
  await agent.visit('2030-06-10T12:00Z', ['JOB'], releasedProgram());
  agent.setFailing(true);
  await agent.visit('2030-06-12T12:00Z', ['JOB'], releasedProgram());
  agent.clock.set('2030-06-13T12:00Z');
  const states = () => Promise.all([10, 11, 12].map(async (day) => (await agent.day(`2030-06-${day}`))?.state));
  expect(await states()).toEqual(['done', undefined, 'missed']);
  agent.configure({ JOB: { every: 'day' } });
  await agent.visit('2030-06-13T12:00Z', ['JOB']);
  expect(await states()).toEqual(['done', undefined, 'missed']);
});
