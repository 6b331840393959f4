import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { faultSite, MANY_PROBES, succeedsAgain, TYPICAL_PROBES } from './rig/fault-site.ts';
import { killAt, logKills } from './rig/kill-at.ts';
import { randomInts, rounds } from './rig/random.ts';

test('kills in the middle of a commit lose nothing', async () => {
  const place = faultSite(MANY_PROBES);
  await place.finish(await place.start());
  const moments = randomInts(rounds(80), 1, 40);
  for (const nth of moments) {
    place.audit(await killAt(place, { calls: 'pwrite64', files: [join(place.state, 'store.db-wal')], nth }));
  }
  const last = await place.start();
  await succeedsAgain(last, 'UPTIME', 'SCRIPT');
  logKills(moments.length, `in writes to the write-ahead log: ${(await place.finish(last)).length} results kept`);
});

test('kills between routine results, and while the next start takes them from the spool, lose nothing', async () => {
  const place = faultSite({ UPTIME: { every: '1s' }, LOAD: { every: '1s' } });
  await place.finish(await place.start());
  const moments = randomInts(rounds(20), 2, 5);
  for (const nth of moments) {
    place.audit(await killAt(place, { calls: 'pwrite64', files: [join(place.state, 'store.spool')], nth }));
    place.audit(await killAt(place, { calls: 'pwrite64', files: [join(place.state, 'store.db-wal')], nth: 3 * nth }));
  }
  logKills(2 * moments.length, `around the spool: ${(await place.finish(await place.start())).length} results kept`);
});

test('kills while the last successes or the last good config are replaced leave each whole', async () => {
  const place = faultSite();
  const first = await place.start();
  await succeedsAgain(first, 'UPTIME');
  await place.finish(first);
  const steps = ['write', 'fsync', '/^rename'];
  const moments = randomInts(rounds(20), 0, 5);
  for (const moment of moments) {
    const file = join(place.state, moment % 2 ? 'last-success.json' : 'last-good-config.json');
    place.setProbes({ ...TYPICAL_PROBES, [`NEW_${Date.now()}`]: { type: 'LOAD' } });
    place.audit(await killAt(place, { calls: steps[moment % 3], files: [`${file}.tmp`], nth: 1 }));
    expect(JSON.parse(readFileSync(file, 'utf8'))).toHaveProperty('version');
  }
  await place.finish(await place.start());
  logKills(moments.length, 'while a JSON file of the state was replaced');
});

test('kills during log rotation leave every line whole and single', async () => {
  const place = faultSite(MANY_PROBES, { log: { max_size: '1KiB', keep: 10_000 } });
  const current = join(place.logs, 'probe-agent.log');
  const moments = randomInts(rounds(50), 0, 15);
  let withoutFile = 0;
  for (const moment of moments) {
    // Before the rename, or between it and the opening of the next file. A start's first opening is no rotation.
    const [calls, nth] = moment % 2 ? ['/^rename', 1 + (moment >> 1)] : ['openat', 2 + (moment >> 1)];
    place.audit(await killAt(place, { calls, files: [current], nth }));
    expect(existsSync(current)).toBe(calls !== 'openat');
    if (calls === 'openat') withoutFile++;
  }
  const stored = new Set((await place.finish(await place.start())).map(({ run_id }) => run_id));
  const lines = readdirSync(place.logs).flatMap((name) => jsonLines(readFileSync(join(place.logs, name), 'utf8')));
  const runs = lines.filter(({ outcome }) => outcome).map(({ run_id }) => run_id);
  expect(runs.length).toBeGreaterThan(0);
  expect(new Set(runs).size).toBe(runs.length);
  expect(runs.filter((id) => !stored.has(id))).toEqual([]);
  logKills(moments.length, `in rotation: ${withoutFile} of them between the rename and the new file`);
});
