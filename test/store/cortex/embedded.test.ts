import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DAY, MINUTE } from '../../../src/base/text/quantity.ts';
import { codecInWorkers, unpackSeries } from '../../../src/store/cortex/block-codec.ts';
import { EmbeddedStorage } from '../../../src/store/cortex/embedded/storage.ts';
import { Database } from '../../../src/store/sqlite/database.ts';
import { scratch } from '../../support/scratch.ts';
import { KEEP, minutes, NOON, reader } from '../fixture.ts';
import { notes, openReplica, storageSuite } from './suite.ts';

storageSuite(async () => {
  const dir = scratch();
  return () => {
    const storage = EmbeddedStorage.inThisThread(dir, () => {});
    onTestFinished(() => storage.close());
    return storage;
  };
});

async function start() {
  const dir = scratch();
  const storage = EmbeddedStorage.inThisThread(dir, () => {});
  onTestFinished(() => storage.close());
  return { dir, ...(await openReplica(storage)) };
}

test('a command sees the results and the state of a running cortex, before and after compaction', async () => {
  const { dir, add, settle, replica } = await start();
  const all = minutes(300);
  for (const [round, some] of [all.slice(0, 290), all.slice(290)].entries()) {
    notes(replica.state).set('round', round);
    notes(replica.state).set(`only in ${round}`, true);
    notes(replica.state).delete(`only in ${round - 1}`);
    await add(some);
    for (const now of [NOON + round * DAY, undefined]) {
      const store = reader(dir);
      expect([...store.results('web1', 'CPU')].slice(-some.length)).toEqual(some);
      expect(store.latest('web1')).toEqual(some.slice(-1));
      expect(Object.fromEntries(notes(store.state).list())).toEqual({ round, [`only in ${round}`]: true });
      if (now !== undefined) await settle(KEEP, now);
    }
  }
});

test('a host with more batches than one compaction takes keeps them all', async () => {
  const { add, stored, settle } = await start();
  const all = minutes(60, NOON, { message: 'long '.repeat(60_000) });
  for (const one of all) await add([one]);
  await settle(KEEP, NOON + 60 * MINUTE);
  expect((await stored()).map(({ run_id }) => run_id)).toEqual(all.map(({ run_id }) => run_id));
});

test('the size limit holds when all results are still in their batches, and the newest stay', async () => {
  const { dir, add, stored, settle } = await start();
  const all = minutes(200, Date.now() - 200 * MINUTE).map((one) => ({
    ...one,
    message: randomBytes(15_000).toString('hex'),
  }));
  for (const one of all) await add([one]);
  await settle({ ...KEEP, bytes: 2 * 1024 * 1024 });
  const kept = await stored();
  expect(reader(dir).bytes()).toBeLessThanOrEqual(2 * 1024 * 1024);
  expect(kept.length).toBeGreaterThan(20);
  expect(kept).toEqual(all.slice(-kept.length));
});

test("a chart's thread reads blocks and batches while another connection is writing", async () => {
  const { dir, add, settle } = await start();
  const all = minutes(300);
  await add(all.slice(0, 290));
  await settle();
  await add(all.slice(290));
  const writer = new Database(join(dir, 'store.db'), { timeout: 0 });
  onTestFinished(() => writer.close());
  writer.exec('BEGIN IMMEDIATE; DELETE FROM blocks');
  const [series] = await unpackSeries(codecInWorkers(), { stateDir: dir, host: 'web1', probe: 'CPU' }, {});
  expect(series.times).toEqual(all.map(({ time }) => Date.parse(time)));
  expect(series.values).toEqual(all.map(({ samples }) => samples[0].value));
});
