import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { AGENT_VERSION, MIGRATIONS } from '../../src/store/schema.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { scratch } from '../support/scratch.ts';
import { faultSite, succeedsAgain } from './rig/fault-site.ts';
import { killAt, logKills, prefilledStore } from './rig/kill-at.ts';
import { randomInts, rounds } from './rig/random.ts';
import { queryStore, readStored } from './rig/store-checker.ts';

const ROWS = 4000;
const version = (state: string) => queryStore(state, 'PRAGMA user_version');
const walOf = (state: string) => join(state, 'store.db-wal');

test('kills during compaction keep every result exactly', async () => {
  // With no probe, all that the daemon writes is compaction.
  const place = faultSite({});
  const refill = prefilledStore(ROWS);
  refill(place.state);
  const before = readStored(place.state);
  const waiting = () => queryStore(place.state, 'SELECT sum(waiting) FROM probes');
  // Packing it all takes about 900 writes, in several slices.
  const moments = randomInts(rounds(60), 1, 500);
  let partly = 0;
  for (const nth of moments) {
    if (waiting() < ROWS) refill(place.state);
    await killAt(place, { calls: 'pwrite64', files: [walOf(place.state)], nth });
    const left = waiting();
    expect(left, 'rows that compaction had yet to pack').toBeGreaterThan(0);
    if (left < ROWS) partly++;
    expect(readStored(place.state)).toEqual(before);
  }
  const last = await place.start();
  // An answer shows that the start is over, and with it the first slice.
  await place.run('reload');
  await place.finish(last);
  expect(waiting()).toBeLessThan(ROWS);
  expect(readStored(place.state)).toEqual(before);
  logKills(moments.length, `in compaction: ${partly} of them with some rows packed and some not`);
});

test('kills while the store is created leave one that the next start completes', async () => {
  const moments = randomInts(rounds(40), 1, 30);
  for (const nth of moments) {
    const place = faultSite({ UPTIME: true });
    const files = ['', '-wal', '-journal'].map((ending) => join(place.state, `store.db${ending}`));
    await killAt(place, { calls: 'pwrite64', files, nth });
    expect(version(place.state)).toBe(0);
    const next = place.spawn();
    await next.record({ event: 'probe_succeeded' });
    await place.finish(next);
    expect(next.records().filter(({ event }) => event.startsWith('store_'))).toEqual([]);
  }
  logKills(moments.length, 'in the creation of the store');
});

/** The built program with one more migration, which rewrites the largest table. */
function laterVersion() {
  const root = scratch();
  cpSync('dist', join(root, 'dist'), { recursive: true });
  for (const name of ['node_modules', 'package.json', 'lib']) symlinkSync(resolve(name), join(root, name));
  const migration = `CREATE TABLE wider (seq INTEGER PRIMARY KEY, previous_seq INTEGER, time INTEGER, result BLOB);
    INSERT INTO wider SELECT * FROM recent; DROP TABLE recent; ALTER TABLE wider RENAME TO recent`;
  const list = /(CREATE TABLE memo_log.*?`)\s*\]/s;
  const agentsPart = /version<1(&&migrate\(.*?MIGRATIONS)\.slice\(0,1\)/;
  const chunks = readdirSync(join(root, 'dist')).filter((name) => name.endsWith('.js'));
  for (const file of chunks.map((name) => join(root, 'dist', name))) {
    const longer = readFileSync(file, 'utf8').replace(list, `$1,${JSON.stringify(migration)}]`);
    writeFileSync(file, longer.replace(agentsPart, `version<${MIGRATIONS.length + 1}$1`));
  }
  return join(root, 'dist/probe-agent.js');
}

test('kills during a migration leave the old version whole, until a start completes it', async () => {
  const place = faultSite({ UPTIME: { every: '1s' } });
  prefilledStore(ROWS)(place.state);
  const before = readStored(place.state);
  const program = laterVersion();
  const moments = randomInts(rounds(40), 2, 1000);
  for (const nth of moments) {
    await killAt(place, { calls: 'pwrite64', files: [walOf(place.state)], nth, program });
    expect(version(place.state)).toBe(AGENT_VERSION);
    expect(readStored(place.state)).toEqual(before);
  }
  const last = await place.start({ program });
  await succeedsAgain(last, 'UPTIME');
  expect(await last.stop()).toBe(0);
  expect(version(place.state)).toBe(MIGRATIONS.length + 1);

  // The tables have the same columns as before, so with its own number this version can check them.
  const db = new Database(join(place.state, 'store.db'), { timeout: 0 });
  db.exec(`PRAGMA user_version = ${MIGRATIONS.length}`);
  db.close();
  expect(place.audit(last).filter(({ probe }) => probe === 'CPU')).toEqual(before.results);
  logKills(moments.length, 'in a migration of a full store');
});
