import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { PATIENTLY } from '../support/daemon.ts';
import { faultSite, MANY_PROBES, succeedsAgain } from './rig/fault-site.ts';
import { logKills } from './rig/kill-at.ts';
import { randomInts, rounds } from './rig/random.ts';

/** It leaves a child in another session with no environment, and both ignore TERM now and then. */
const LINGERS = { run: '[ $(($$ % 8)) = 0 ] && trap "" TERM; setsid env -i sleep 600 & sleep 600', timeout: '10m' };

test('kills at random moments lose nothing, and each start ends the scripts that were left', async () => {
  const place = faultSite({ ...MANY_PROBES, LINGERS });
  const sleepers = () => place.processes().filter(({ command }) => command.startsWith('sleep'));
  // A quarter of the moments count from the launch, to land in the start. The others count from its end.
  const moments = randomInts(rounds(150), -200, 600);
  let orphans = 0;
  for (const moment of moments) {
    const left = sleepers().map(({ pid }) => pid);
    const daemon = moment < 0 ? place.spawn() : await place.start();
    if (moment >= 0) {
      expect(sleepers().filter(({ pid }) => left.includes(pid))).toEqual([]);
      orphans += left.length;
    }
    await sleep(moment < 0 ? -2 * moment : moment);
    expect(await daemon.stop('SIGKILL'), daemon.output.stderr).toBe('SIGKILL');
    expect(daemon.records({ event: 'store_damaged' })).toEqual([]);
    place.audit(daemon);
  }
  const lingering = await place.start();
  await expect.poll(() => sleepers().length, PATIENTLY).toBe(2);
  await lingering.stop('SIGKILL');
  const last = await place.start();
  expect(last.records({ event: 'leftovers_ended' })).toHaveLength(1);
  await succeedsAgain(last, 'UPTIME', 'SCRIPT');
  const results = await place.finish(last);
  logKills(moments.length, `at random moments: ${results.length} results kept, ${orphans} leftover processes ended`);
});
