import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { PATIENTLY } from '../support/daemon.ts';
import { type Daemon, faultSite, succeedsAgain, TYPICAL_PROBES, whileFrozen } from './rig/fault-site.ts';
import { failingDisk, smallDisk } from './rig/mounts.ts';

const runsOf = (daemon: Daemon, probe: string) => daemon.records({ probe, outcome: 'success' }).length;

const DISK_FAULTS = { full: smallDisk, 'read-only': failingDisk };

describe.each(Object.keys(DISK_FAULTS))('%s disks', (fault) => {
  test('under the state and the log are reported once, and nothing is lost when they recover', async () => {
    const place = faultSite();
    const disks = [place.state, place.logs].map((folder) => DISK_FAULTS[fault](folder));
    const daemon = await place.start();
    await succeedsAgain(daemon, 'UPTIME');
    await whileFrozen(daemon, () => disks.map(({ fail }) => fail()));
    // It falls due while its checkpoint cannot be written.
    place.setProbes({ ...TYPICAL_PROBES, LATE: TYPICAL_PROBES.DAILY });
    daemon.child.kill('SIGHUP');
    await daemon.record({ probe: 'LATE', outcome: 'success' });
    await daemon.record({ event: 'store_failing' });
    await daemon.record({ event: 'log_failing' });
    await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
    await whileFrozen(daemon, () => disks.map(({ repair }) => repair()));
    await daemon.record({ event: 'store_recovered' });
    await daemon.record({ event: 'log_recovered' });
    await place.finish(daemon);

    for (const event of ['store_failing', 'log_failing']) expect(daemon.records({ event }), event).toHaveLength(1);
    expect(runsOf(daemon, 'LATE')).toBe(1);
    expect(jsonLines(readFileSync(join(place.logs, 'probe-agent.log'), 'utf8'))).toEqual(daemon.records());
  });

  test('at the start keep nothing from running, and repeat no daily probe', async () => {
    const place = faultSite();
    const disks = [place.state, place.logs].map((folder) => DISK_FAULTS[fault](folder));
    const first = await place.start();
    await first.record({ probe: 'DAILY', outcome: 'success' });
    await place.finish(first);
    for (const { fail } of disks) fail();
    const second = await place.start();
    await second.record({ event: 'store_failing' });
    await succeedsAgain(second, 'UPTIME', 'SCRIPT');
    await whileFrozen(second, () => disks.map(({ repair }) => repair()));
    await second.record({ event: 'store_recovered' });
    await expect.poll(async () => (await place.run('reload')).code, PATIENTLY).toBe(0);
    await place.finish(second);
    expect(runsOf(second, 'DAILY')).toBe(0);
  });
});

test('deleted state and log folders come back whole, with the lock, the socket and the last successes', async () => {
  const place = faultSite();
  const daemon = await place.start();
  await daemon.record({ probe: 'DAILY', outcome: 'success' });
  await whileFrozen(daemon, () => {
    for (const folder of [place.state, place.logs]) rmSync(folder, { recursive: true });
  });
  await expect.poll(async () => (await place.run('reload')).code, PATIENTLY).toBe(0);
  const since = daemon.records().length;
  await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
  expect(await place.run('run')).toMatchObject({ stderr: expect.stringContaining('already running') });
  expect(existsSync(join(place.logs, 'probe-agent.log'))).toBe(true);
  await place.finish(daemon, since);

  place.write({ 'default.yaml': 'probes: [' });
  const next = await place.start();
  await succeedsAgain(next, 'UPTIME', 'SCRIPT');
  await place.finish(next, 0);
  expect(runsOf(next, 'DAILY')).toBe(0);
});

const SPOILERS = {
  emptied: (file: string) => truncateSync(file, 0),
  'cut in half': (file: string) => truncateSync(file, statSync(file).size >> 1),
  overwritten: (file: string) => writeFileSync(file, Buffer.alloc(statSync(file).size, 'not a database')),
};

test.each(Object.keys(SPOILERS))('a database that is %s, stopped or running, is set aside', async (how) => {
  for (const isRunning of [false, true]) {
    const place = faultSite();
    const spoil = () => SPOILERS[how](join(place.state, 'store.db'));
    const first = await place.start();
    await first.record({ probe: 'DAILY', outcome: 'success' });
    expect(await first.stop()).toBe(0);
    if (!isRunning) spoil();
    const second = await place.start();
    if (isRunning) await whileFrozen(second, spoil);
    await second.record({ event: 'store_damaged' });
    await succeedsAgain(second, 'UPTIME', 'SCRIPT');
    const since = second.records().findIndex(({ event }) => event === 'store_damaged');
    expect(await place.finish(second, since)).not.toEqual([]);
    expect(runsOf(second, 'DAILY')).toBe(0);
    expect(readdirSync(place.state).filter((name) => /^store\.db\.damaged-.*(?<!-wal)$/.test(name))).toHaveLength(1);
  }
});
