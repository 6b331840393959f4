import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { scratch } from '../../../support/scratch.ts';
import { fixtureHost, values } from '../fixture-host.ts';
import { findings, restarted } from './support.ts';

afterEach(() => vi.unstubAllEnvs());

const mdstat = (text: string) => ({ 'proc/mdstat': `Personalities : [raid1]\n${text}\n\nunused devices: <none>\n` });
const array = (members: string, ...details: string[]) => mdstat([`md0 : ${members}`, ...details].join('\n      '));
const PROGRESS = (action: string) => `[==>......]  ${action} = 12.6% (1/8) finish=1.5min speed=33440K/sec`;

test.each([
  [array('active raid1 sdb1[1] sda1[0]', '1000 blocks super 1.2 [2/2] [UU]', PROGRESS('check')), []],
  [array('active (auto-read-only) raid1 sdb1[1] sda1[0]', '1000 blocks [2/2] [UU]', 'resync=PENDING'), []],
  [array('active raid0 sdb1[1] sda1[0]', '1000 blocks super 1.2 512k chunks'), []],
  [array('active raid1 sdb1[1](F) sda1[0]', '1000 blocks [2/1] [U_]'), ['crit: md0 is degraded (sdb1 failed)']],
  [
    array('active raid1 sdb1[2] sda1[0]', '1000 blocks [2/1] [U_]', PROGRESS('recovery')),
    ['warn: md0 is being rebuilt'],
  ],
  [
    array('active raid6 sdc[4] sdb[1] sda[0]', '1000 blocks [4/2] [UU__]', PROGRESS('recovery')),
    ['crit: md0 is degraded'],
  ],
  [
    array('active raid1 sdc[2] sdb[1](F) sda[0]', '1000 blocks [2/2] [UU]'),
    ['warn: md0 has all its disks, but sdb failed'],
  ],
  [array('inactive sda1[0](S)', '1000 blocks super 1.2'), ['crit: md0 is inactive']],
])('RAID reads %j', (files, expected) => {
  expect(findings(restarted('RAID', {}, fixtureHost(files).host)())).toEqual(expected);
});

test('RAID is skipped without arrays, unless one was named or has gone', () => {
  const { host, later } = fixtureHost(array('inactive sda[0](S)', '10 blocks super external:imsm'));
  const run = restarted('RAID', {}, host);
  expect(run().kind).toBe('skipped');
  expect(findings(restarted('RAID', { arrays: '/dev/md1' }, host)())).toEqual(['crit: md1 does not exist']);
  later(1, array('active raid1 sdc[2](S) sdb[1] sda[0]', '1000 blocks [2/2] [UU]'));
  expect(Object.values(values(run()))).toEqual([1, 2, 0, 0, 1, 100]);
  later(1, mdstat(''));
  expect(run().kind).toBe('down');
});

/** SMART with a smartctl that finds one disk, and gives this report of it. */
function smartOf(report: object, settings = {}) {
  const dir = scratch({
    smartctl: '#!/bin/sh\nif [ "$2" = --scan ]; then cat "$0.scan"; else cat "$0.report"; fi\n',
    'smartctl.scan': JSON.stringify({ smartctl: {}, devices: [{ name: '/dev/sda', type: 'scsi' }] }),
    'smartctl.report': JSON.stringify({ smartctl: { exit_status: 0 }, ...report }),
  });
  chmodSync(join(dir, 'smartctl'), 0o755);
  vi.stubEnv('PATH', `${dir}:/usr/bin:/bin`);
  return restarted('SMART', settings)();
}

const passed = { smart_status: { passed: true } };
const refusal = (string: string) => ({ smartctl: { exit_status: 2, messages: [{ string }] } });

test.each([
  [passed, []],
  [{ smart_status: { passed: false } }, ['crit: /dev/sda reports that it is failing']],
  [{ ...passed, smartctl: { exit_status: 128 } }, ['warn: /dev/sda has failed a self-test']],
  [
    { ...passed, ata_smart_attributes: { table: [{ id: 197, name: 'Current_Pending_Sector', raw: { value: 8 } }] } },
    ['warn: /dev/sda cannot read 8 sectors'],
  ],
  [
    { ...passed, nvme_smart_health_information_log: { percentage_used: 95 } },
    ['warn: /dev/sda has used 95% of its endurance'],
  ],
  [refusal('No such device'), ['unknown: /dev/sda gave no health status: No such device']],
])('SMART reads %j', async (report, expected) => {
  expect(findings(await smartOf(report))).toEqual(expected);
});

test('SMART without rights fails, and names the cure', async () => {
  const getuid = vi.spyOn(process, 'getuid').mockReturnValue(997);
  const attempt = await smartOf(refusal('Permission denied')).finally(() => getuid.mockRestore());
  expect(attempt).toMatchObject({ kind: 'failed', error: { message: expect.stringContaining('user: root') } });
});

test('SMART does not take a disk that is asleep or has no SMART for a healthy one', async () => {
  expect(await smartOf(refusal('Device is in STANDBY mode, exit(2)'))).toEqual({
    kind: 'skipped',
    reason: '/dev/sda is asleep',
  });
  const virtual = { smart_support: { available: false } };
  expect((await smartOf(virtual)).kind).toBe('skipped');
  expect(findings(await smartOf(virtual, { devices: '/dev/sda' }))).toEqual([
    'unknown: /dev/sda gave no health status',
  ]);
});
