import { readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PATIENTLY } from '../support/daemon.ts';
import { faultSite, ON_DEMAND, succeedsAgain, TYPICAL_PROBES } from './rig/fault-site.ts';
import { fuseMount } from './rig/mounts.ts';

const script = (path: string, text = '#!/bin/sh\necho 1\n') => writeFileSync(path, text, { mode: 0o755 });

test('ten mounts hang under DISK_SPACE, FILE and scripts, and all else goes on until they answer', async () => {
  const place = faultSite();
  const points = Array.from({ length: 10 }, (_, n) => join(place.dir, `share${n}`));
  const mounts = await Promise.all(points.map((point) => fuseMount(join(place.dir, 'source'), point)));
  writeFileSync(join(points[0], 'file'), '1\n');
  const harmed = {
    DISK_SPACE: { every: '1s', with: { mounts: [...points, '/'], hung_after: '2s' } },
    FILE: { every: '1s', with: { path: join(points[0], 'file') } },
    READS: { run: `cat ${points[1]}/file`, every: '1s', timeout: '2s' },
  };
  place.setProbes({ ...TYPICAL_PROBES, ...harmed });
  const daemon = await place.start();
  await succeedsAgain(daemon, ...Object.keys(harmed));
  const threads = () => readdirSync(`/proc/${daemon.child.pid}/task`).length;
  const threadsBefore = threads();
  const latest = async (probe: string) => (await place.json('status')).find((result) => result.probe === probe);
  const hungMounts = async () =>
    ((await latest('DISK_SPACE')).findings ?? []).filter(({ message }) => /hung/.test(message)).length;

  for (const mount of mounts) mount.hang();
  await expect.poll(hungMounts, PATIENTLY).toBe(10);
  await daemon.record({ probe: 'FILE', status: 'crit' });
  await daemon.record({ probe: 'READS', event: 'probe_failed', error_kind: 'timeout' });
  await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
  expect(threads(), 'one thread for each call that hangs').toBeLessThanOrEqual(threadsBefore + 16);

  for (const mount of mounts) mount.answer();
  await expect.poll(hungMounts, PATIENTLY).toBe(0);
  await succeedsAgain(daemon, 'READS');
  await expect.poll(async () => (await latest('FILE')).status, PATIENTLY).toBe('ok');
  await place.finish(daemon);
});

test('a hung mount under a program, its interpreter, `requires`, PATH or a secret fails only that probe', async () => {
  const place = faultSite();
  const share = join(place.dir, 'share');
  const mount = await fuseMount(join(place.dir, 'source'), share);
  script(join(share, 'tool'));
  writeFileSync(join(share, 'key'), 'made-up secret');
  symlinkSync('/bin/sh', join(share, 'sh'));
  symlinkSync('../share/tool', join(place.kit, 'link'));
  script(join(place.kit, 'interpreted'), `#!${share}/sh\necho 1\n`);
  const harmed = {
    PROGRAM: { run: [`${share}/tool`] },
    LINKED: { run: ['./link'] },
    INTERPRETED: { run: ['./interpreted'] },
    REQUIRES: { run: 'echo 1', requires: [`${share}/tool`] },
    ON_PATH: { run: ['tool'], env: { PATH: `${share}:/usr/bin:/bin` } },
    SECRET: { run: 'echo 1', env: { KEY: { file: `${share}/key` } } },
  };
  const names = Object.keys(harmed);
  place.setProbes({
    ...TYPICAL_PROBES,
    ...Object.fromEntries(names.map((name) => [name, { ...harmed[name], ...ON_DEMAND }])),
  });
  const daemon = await place.start();
  const results = () => place.json('trigger', ...names, '--force');
  const allWell = names.map(() => ({ outcome: 'success' }));
  expect(await results()).toMatchObject(allWell);

  mount.hang();
  const error = { kind: 'unreachable', message: expect.stringContaining(`the mount ${share}, which does not answer`) };
  expect(await results()).toMatchObject(names.map(() => ({ error })));
  await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
  mount.answer();
  expect(await results()).toMatchObject(allWell);

  mount.hang();
  await results();
  await place.finish(daemon);
});

test('with `probe_dirs` on a hung mount it runs on, starts on the last good config, and takes the kit up again', async () => {
  const place = faultSite();
  const share = join(place.dir, 'share');
  const mount = await fuseMount(join(place.dir, 'source'), share);
  place.write({ '../source/hourly/README': '' });
  script(join(share, 'hourly/far.sh'));
  place.setProbes(TYPICAL_PROBES, { probe_dirs: [share] });
  const first = await place.start();
  await first.record({ probe: 'FAR', outcome: 'success' });

  mount.hang();
  // A trigger has the agent look at the kit, as it does by itself every ten seconds.
  expect(await place.json('trigger', 'FAR')).toMatchObject([{ error: { kind: 'unreachable' } }]);
  expect(first.records({ event: 'config_rejected' })).toMatchObject([{ msg: expect.stringContaining('not answer') }]);
  await succeedsAgain(first, 'UPTIME', 'SCRIPT');
  expect(await place.json('status')).toContainEqual(expect.objectContaining({ probe: 'UPTIME' }));
  await place.finish(first);

  const second = await place.start();
  await succeedsAgain(second, 'UPTIME', 'SCRIPT');
  mount.answer();
  await second.record({ event: 'config_loaded' });
  expect(await place.json('trigger', 'FAR')).toMatchObject([{ outcome: 'success' }]);
  await place.finish(second);
});
