import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startDaemon } from '../../support/daemon.ts';
import { wallClock } from '../../support/wall-clock.ts';
import { hold, jobSite, note } from './site.ts';

test('after runs a job each time all the others have succeeded, and a failure skips the whole chain', async () => {
  const place = jobSite({
    jobs: {
      A: { run: `${note('A')}; test ! -e ../broken` },
      B: { run: note('B') },
      BOTH: { after: ['a', 'b'], run: note('BOTH') },
      LAST: { after: 'BOTH', run: note('LAST') },
    },
  });
  const first = await startDaemon(place);
  await place.run('trigger', 'A');
  await first.stop();
  const daemon = await startDaemon(place);
  await place.run('trigger', 'B');
  await daemon.record({ event: 'probe_succeeded', probe: 'LAST' });
  await place.run('trigger', 'B');
  writeFileSync(join(place.dir, 'broken'), '');
  expect((await place.run('trigger', 'A')).code).toBe(2);
  expect(await place.json('status')).toMatchObject([
    { probe: 'A', status: 'crit' },
    { probe: 'B', status: 'ok' },
    { outcome: 'skipped', status: 'warn', message: 'not run, because A failed' },
    { outcome: 'skipped', status: 'warn', message: 'not run, because BOTH was skipped' },
  ]);
  expect(place.ran()).toEqual(['A', 'B', 'BOTH', 'LAST', 'B', 'A']);
});

test("with a schedule, a job waits from its time for today's success, also across a restart", async () => {
  const place = jobSite({
    jobs: {
      DUMP: { at: '02:30', run: `${hold('DUMP')}; test ! -e ../broken` },
      COPY: { at: '02:30', after: 'DUMP', run: note('COPY') },
    },
  });
  const clock = wallClock('2030-06-10T01:00Z');
  const startAt = (time: string) => {
    clock.set(time);
    return startDaemon(place, clock.env);
  };
  let daemon = await startAt('2030-06-10T01:00Z');
  await place.shows([]);
  await daemon.stop();

  daemon = await startAt('2030-06-10T02:31Z');
  await place.shows([{ probe: 'COPY', state: 'waiting', reason: 'for DUMP to succeed' }, { state: 'running' }]);
  place.release('DUMP');
  await daemon.record({ event: 'probe_succeeded', probe: 'COPY' });
  await daemon.stop();

  writeFileSync(join(place.dir, 'broken'), '');
  daemon = await startAt('2030-06-11T02:31Z');
  await daemon.record({ probe: 'COPY', status: 'warn', msg: 'COPY skipped: not run, because DUMP failed' });
  await daemon.stop();

  place.holdAgain('DUMP');
  daemon = await startAt('2030-06-12T02:31Z');
  await place.hasRun('DUMP', 'COPY', 'DUMP', 'DUMP');
  const [{ run_id }] = await place.json('running');
  await daemon.stop('SIGKILL');
  daemon = await startAt('2030-06-12T02:40Z');
  await daemon.record({ run_id, msg: 'COPY skipped: not run, because DUMP was interrupted' });
});

test('waiting for a lock or a place shows, and does not count against the timeout', async () => {
  const place = jobSite({
    job_concurrency: 2,
    jobs: {
      FIRST: { lock: 'disk', run: hold('FIRST') },
      SECOND: { lock: 'disk', timeout: '3s', run: note('SECOND') },
      OTHER: { run: hold('OTHER') },
      THIRD: { run: note('THIRD') },
    },
  });
  await startDaemon(place);
  const triggered = place.json('trigger', 'FIRST', 'SECOND', 'OTHER', 'THIRD');
  await place.shows([
    { probe: 'FIRST', state: 'running', run_id: expect.any(String), since: expect.stringMatching(/Z$/) },
    { probe: 'SECOND', state: 'waiting', reason: 'for the lock disk, which FIRST holds' },
    { probe: 'OTHER', state: 'running' },
    { probe: 'THIRD', state: 'waiting', reason: 'for a place under job_concurrency (2)' },
  ]);
  const [{ stdout }] = await Promise.all([place.run('status'), sleep(3100)]);
  expect(stdout).toMatch(/^SECOND .*waiting for the lock disk/m);
  place.release('FIRST');
  await place.shows([{ probe: 'OTHER' }]);
  place.release('OTHER');
  expect((await triggered).map(({ outcome }) => outcome)).toEqual(Array(4).fill('success'));
  expect(place.ran().slice(2)).toEqual(['SECOND', 'THIRD']);
});

test('cancel ends a run, and a run that waits is kept across a restart', async () => {
  const place = jobSite({
    jobs: { A: { lock: 'x', run: hold('A') }, B: { lock: 'x', run: hold('B') }, C: { lock: 'x', run: hold('C') } },
  });
  const first = await startDaemon(place);
  const triggered = place.run('trigger', 'A', 'B', 'C');
  await place.hasRun('A');
  expect(await place.json('cancel', 'b')).toMatchObject([
    { outcome: 'interrupted', status: 'crit', message: 'cancelled before it had started' },
  ]);
  await first.stop();
  expect((await triggered).stderr).toContain('the next one goes on with C');

  await startDaemon(place);
  await place.hasRun('A', 'C');
  expect((await place.run('cancel', 'C')).stdout).toBe('C was cancelled before it had finished\n');
  expect(await place.run('cancel', 'C')).toMatchObject({ code: 1, stderr: expect.stringContaining('not running') });
  expect((await place.json('status')).map(({ status }) => status)).toEqual(['crit', 'crit', 'crit']);
});

test('a running job that leaves the kit finishes, and still holds its lock', async () => {
  const NEW = { lock: 'x', run: note('NEW') };
  const place = jobSite({ jobs: { OLD: { lock: 'x', run: hold('OLD') } } });
  await startDaemon(place);
  const old = place.json('trigger', 'OLD');
  await place.hasRun('OLD');
  place.configure({ jobs: { NEW } });
  const added = place.json('trigger', 'NEW');
  await place.shows([{ probe: 'OLD' }, { probe: 'NEW', state: 'waiting' }]);
  place.release('OLD');
  expect([...(await old), ...(await added)]).toMatchObject([{ outcome: 'success' }, { outcome: 'success' }]);
});
