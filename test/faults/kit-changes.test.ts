import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOf, PATIENTLY } from '../support/daemon.ts';
import { faultSite, ON_DEMAND, succeedsAgain, TYPICAL_PROBES } from './rig/fault-site.ts';
import { IS_SHORT, randomInts } from './rig/random.ts';

test('a kit that changes again and again during runs costs no result, and unchanged probes notice nothing', async () => {
  const place = faultSite();
  const [starts, release] = ['starts', 'release'].map((name) => join(place.kit, `.${name}`));
  const steady = {
    ...TYPICAL_PROBES,
    LONG: { run: `echo >>${starts} 1; until [ -e ${release} ]; do sleep 1; done`, every: 'day', timeout: '30m' },
  };
  const slow = (n: number) => ({ run: `sleep 0.7; echo ${n}`, every: '1s' });
  const script = 'probes/every_1s/dropped.sh';
  const changes = [
    (n: number) => place.setProbes({ ...steady, EDITED: slow(n) }),
    (n: number) => place.setProbes({ ...steady, [`ADDED_${n}`]: slow(n) }, { concurrency: 4 + (n % 4) }),
    (n: number) => place.setProbes({ ...steady, EDITED: { ...slow(n), every: undefined, ...ON_DEMAND } }),
    (n: number) => place.write({ [script]: `#!/bin/sh\n${slow(n).run}\n` }),
    () => rmSync(join(place.kit, script), { force: true }),
    (n: number) => place.write({ 'default.yaml': `probes: { HALF_SAVED_${n}: {` }),
  ];
  place.setProbes(steady);
  const daemon = await place.start();
  await succeedsAgain(daemon, 'SCRIPT');
  const descriptors = () => readdirSync(`/proc/${daemon.child.pid}/fd`).length;
  const descriptorsBefore = descriptors();
  const loads = () => daemon.records().filter(({ event }) => /^config_(loaded|rejected)$/.test(event)).length;

  for (const [n, choice] of randomInts(IS_SHORT ? 12 : 100, 0, changes.length - 1).entries()) {
    const before = loads();
    changes[choice](n);
    daemon.child.kill('SIGHUP');
    await expect.poll(loads, PATIENTLY).toBeGreaterThan(before);
  }
  rmSync(join(place.kit, script), { force: true });
  place.setProbes({ ...steady, LAST: { run: 'echo 1', ...ON_DEMAND } });
  expect(await place.json('trigger', 'LAST')).toMatchObject([{ outcome: 'success' }]);
  await expect.poll(descriptors, PATIENTLY).toBeLessThanOrEqual(descriptorsBefore + 2);
  place.write({ '.release': '' });
  await daemon.record({ probe: 'LONG', outcome: 'success' });

  const results = await place.finish(daemon);
  expect(linesOf(starts)).toHaveLength(1);
  expect(results.filter(({ probe }) => probe === 'DROPPED' || probe === 'EDITED')).not.toEqual([]);
  expect(results.filter(({ probe, outcome }) => probe in steady && probe !== 'FAILS' && outcome === 'failure')).toEqual(
    [],
  );
});
