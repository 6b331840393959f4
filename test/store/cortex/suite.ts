// What every back end of the cortex's storage must do.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { Accounts } from '../../../src/cortex/logins/accounts.ts';
import type { Result } from '../../../src/model/result.ts';
import { Replica } from '../../../src/store/cortex/replica.ts';
import { StatementError } from '../../../src/store/cortex/sql.ts';
import type { CortexStorage, Snapshot } from '../../../src/store/cortex/storage.ts';
import { ALL_TABLES } from '../../../src/store/cortex/tables/all.ts';
import { blocksOf } from '../../../src/store/results/offload-queue.ts';
import { stubOf } from '../../../src/store/results/sample-stubs.ts';
import { defineState } from '../../../src/store/state.ts';
import { dayOf, KEEP, minutes, NOON, result } from '../fixture.ts';

/** Makes a new, empty storage, and gives a function that opens it, again and again. */
export type NewStorage = () => Promise<() => CortexStorage>;

export const notes = defineState<unknown>('notes/');

export const received = (results: Result[]) =>
  results.map((one, index) => {
    const time = Date.parse(one.time);
    const day = one.outcome === 'success' ? dayOf(time) : undefined;
    const { host, probe, run_id } = one;
    return { host, probe, run_id, time, day, json: JSON.stringify(one), isLatest: index === results.length - 1 };
  });

export async function openReplica(storage: CortexStorage) {
  const replica = new Replica(storage);
  const snapshots: Snapshot[] = [];
  replica.listen({ onLoad: (snapshot) => snapshots.push(snapshot) });
  await replica.sync();
  return {
    storage,
    replica,
    snapshots,
    notes: notes(replica.state),
    add: (results: Result[]) => replica.commit(() => ({ results: received(results) })),
    stored: async (probe = 'CPU', span = {}) => {
      const all: Result[] = [];
      for await (const one of storage.results.results('web1', probe, span)) all.push(one);
      return all;
    },
    settle: async (retention = KEEP, now = Date.now()) => {
      while (await storage.maintain(retention, now));
    },
  };
}

export function storageSuite(newStorage: NewStorage) {
  const start = async () => {
    const open = await newStorage();
    const first = await openReplica(open());
    const reopen = async () => {
      await first.storage.close();
      return openReplica(open());
    };
    return { ...first, reopen };
  };

  test('state, registrations and the latest results are there after a restart', async () => {
    const { replica, notes, add, reopen } = await start();
    const registration = { state: 'active' as const, joined: 1, credential: 'ab', collectsFor: ['db*'] };
    const odd = 'NUL \0, half a pair \ud800, "quotes", $1 and ?';
    notes.set(odd, odd);
    notes.set('gone', 1);
    await add(minutes(3));
    notes.delete('gone');
    await replica.flush();
    await replica.register(
      () => ['web1', registration],
      () => {},
    );
    const again = await reopen();
    expect(again.notes.list()).toEqual([[odd, odd]]);
    expect([...again.snapshots[0].registrations]).toEqual([['web1', registration]]);
    expect(again.snapshots[0].probes).toEqual([{ host: 'web1', probe: 'CPU', latest: JSON.stringify(minutes(3)[2]) }]);
  });

  test('a result is stored once, however often it arrives, before and after compaction', async () => {
    const { storage, add, stored, settle } = await start();
    const all = minutes(600, NOON - 11 * HOUR);
    await add([...all.slice(0, 400), all[0]]);
    await add(all.slice(300, 500));
    await settle();
    await add(all);
    expect(await stored()).toEqual(all);
    const [first, last] = [NOON - 11 * HOUR, NOON - 11 * HOUR + 599 * MINUTE];
    expect(await storage.results.checkpoints('web1', dayOf(NOON))).toEqual([{ probe: 'CPU', count: 600, first, last }]);
    expect(await storage.results.probes('web1')).toEqual(['CPU']);
    expect(storage.outbox().head()?.seq).toBe(600);
  });

  test('a span includes both ends, and a series has the values of rows and blocks alike', async () => {
    const { storage, add, stored, settle } = await start();
    const all = minutes(500);
    await add(all.slice(0, 450));
    await settle();
    await add(all.slice(450));
    const span = { since: NOON + 100 * MINUTE, until: NOON + 470 * MINUTE };
    const wanted = all.slice(100, 471);
    expect(await stored('CPU', span)).toEqual(wanted);
    const seen = new Set();
    const series = await storage.results.series('web1', 'CPU', { ...span, onSeries: ({ name }) => seen.add(name) });
    const [times, values] = [wanted.map(({ time }) => Date.parse(time)), wanted.map(({ samples }) => samples[0].value)];
    expect(series).toEqual([{ name: 'busy_percent', unit: '%', times, values }]);
    expect([...seen]).toEqual(['busy_percent']);
  });

  test('the outbox gives results in the order of their commits, across compaction', async () => {
    const { storage, add, settle } = await start();
    const all = minutes(300).flatMap((one) => [one, { ...one, probe: 'MEMORY' }]);
    await add(all.slice(0, 560));
    await settle();
    await add(all.slice(560));
    const [outbox, read] = [storage.outbox(), []];
    const { store, seq: head } = outbox.head();
    for (let seq = 0; seq < head; ) {
      const page = await outbox.read({ store, seq }, { results: 70, length: 1e6 });
      read.push(...page.entries.map((entry) => entry.result));
      seq = page.through;
    }
    expect(read).toEqual(all);
  });

  test('any mix of batches, repeats, compactions and restarts gives back each result once, in its place', async () => {
    const batch = fc.record({
      host: fc.constantFrom('web1', 'web2'),
      probes: fc.subarray(['CPU', 'LOAD', 'UPTIME'], { minLength: 1 }),
      count: fc.constantFrom(1, 3, 130, 260),
      outcome: fc.constantFrom('success', 'failure'),
      repeated: fc.constantFrom(0, 0, 2),
      next: fc.constantFrom('nothing', 'nothing', 'compact', 'restart'),
    });
    const check = async (batches) => {
      const open = await newStorage();
      let rig = await openReplica(open());
      const all: Result[] = [];
      let time = NOON - 3 * DAY;
      for (const { host, probes, count, outcome, repeated, next } of batches) {
        const fresh = minutes(count, time, { host, outcome }).flatMap((one) =>
          probes.map((probe) => ({ ...one, probe })),
        );
        const again = all.filter((one) => one.host === host).slice(0, repeated);
        const results = received([...again, ...fresh]).map((one, at, { length }) => ({
          ...one,
          isLatest: at >= length - probes.length,
        }));
        await rig.replica.commit(() => ({ results }));
        all.push(...fresh);
        time += count * MINUTE;
        if (next === 'compact') await rig.settle(KEEP, time);
        if (next === 'restart') rig = await rig.storage.close().then(() => openReplica(open()));
      }
      await rig.storage.close();
      const { storage, snapshots } = await openReplica(open());
      for (const { host, probe, latest } of snapshots[0].probes) {
        const own = all.filter((one) => one.host === host && one.probe === probe);
        const stored = [];
        for await (const one of storage.results.results(host, probe)) stored.push(one);
        expect([stored, JSON.parse(latest)]).toEqual([own, own.at(-1)]);
        const day = dayOf(Date.parse(own[0].time));
        const successes = own.filter((one) => one.outcome === 'success' && one.time.startsWith(day));
        const checkpoint = (await storage.results.checkpoints(host, day)).find((one) => one.probe === probe);
        expect(checkpoint?.count ?? 0).toBe(successes.length);
      }
      const [outbox, read] = [storage.outbox(), []];
      for (let seq = 0; seq < outbox.head().seq; ) {
        const page = await outbox.read({ store: outbox.head().store, seq }, { results: 500, length: 1e6 });
        read.push(...page.entries.map((entry) => entry.result));
        seq = page.through;
      }
      expect(read).toEqual(all);
      await storage.close();
    };
    await fc.assert(fc.asyncProperty(fc.array(batch, { minLength: 4, maxLength: 9 }), check), { numRuns: 8 });
  });

  test('retention deletes old results, and keeps the latest of a probe that has stopped', async () => {
    const { add, stored, settle } = await start();
    const [old, fresh] = [minutes(300, NOON - 20 * DAY), minutes(5)];
    const stopped = minutes(3, NOON - 20 * DAY, { probe: 'GONE' });
    for (const some of [old, fresh, stopped]) await add(some);
    await settle();
    expect(await stored()).toHaveLength(305);
    await settle({ ...KEEP, ageMs: 10 * DAY });
    expect([await stored(), await stored('GONE')]).toEqual([fresh, stopped.slice(-1)]);
  });

  test('a refused statement stores nothing of its commit, and the next commit works', async () => {
    const { replica, notes, add, stored, reopen } = await start();
    const spoilt = replica.commit(() => {
      notes.set('position', 5);
      return { results: received(minutes(2)), statements: [{ sql: 'DELETE FROM no_such_table', values: [] }] };
    });
    await expect(spoilt).rejects.toThrow(StatementError);
    expect([notes.get('position'), await stored()]).toEqual([undefined, []]);
    await add([result(NOON)]);
    expect((await reopen()).notes.list()).toEqual([]);
  });

  test('a staged statement that is refused is dropped, and what was staged beside it is stored', async () => {
    const { replica, notes, reopen } = await start();
    notes.set('kept', 1);
    replica.state.stage({ sql: 'DELETE FROM no_such_table', values: [] });
    await expect(replica.flush()).rejects.toThrow(StatementError);
    await replica.flush();
    expect((await reopen()).notes.list()).toEqual([['kept', 1]]);
  });

  test("one caller's refused statement does not hold back the results of another", async () => {
    const { replica, add, stored } = await start();
    const spoilt = replica.commit(() => ({ statements: [{ sql: 'DELETE FROM no_such_table', values: [] }] }));
    const outcomes = await Promise.allSettled([spoilt, add(minutes(2))]);
    expect([outcomes.map(({ status }) => status), await stored()]).toEqual([['rejected', 'fulfilled'], minutes(2)]);
  });

  test('a caller that is refused does not spoil the commit that it shares', async () => {
    const { replica, notes, add, stored } = await start();
    const refused = replica.commit(() => {
      notes.set('mine', 1);
      throw new Error('no');
    });
    expect((await Promise.allSettled([refused, add(minutes(2))])).map(({ status }) => status)).toEqual([
      'rejected',
      'fulfilled',
    ]);
    expect([notes.list(), await stored()]).toEqual([[], minutes(2)]);
  });

  test("every feature's tables exist, and their expiry runs", async () => {
    const { storage, replica } = await start();
    for (const { place, tables, expire } of ALL_TABLES) {
      for (const table of tables)
        expect(await storage[place].get(`SELECT count(*) AS count FROM ${table}`)).toEqual({ count: 0 });
      await replica.commit(() => ({ statements: expire?.(KEEP, Date.now()) }));
    }
  });

  test('an action and its audit entry are stored together, and two at once cannot remove the last admin', async () => {
    const { storage } = await start();
    const [accounts, actor] = [new Accounts(storage.accounts), { who: 'test' }];
    const user = { role: 'admin' as const, password_hash: 'x', created: Date.now(), last_login: null };
    for (const name of ['ada', 'bob']) await accounts.users.add({ ...user, name });
    const outcomes = await Promise.allSettled(['ada', 'bob'].map((name) => accounts.removeUser(actor, name)));
    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    expect(await accounts.users.all()).toMatchObject([user]);
    expect(await accounts.audit.before(100, 100)).toMatchObject([{ id: 1, entry: { action: 'remove user' } }]);
  });

  test('a block is offered for a metrics_store once it is sent and due, and its values can be taken out', async () => {
    const { storage, add, stored, settle } = await start();
    const { offloads, results } = storage;
    await offloads.begin();
    await add(minutes(300));
    await settle();
    await offloads.schedule(10, 1000);
    expect(await offloads.nextDue(2000)).toBeUndefined();
    await offloads.schedule(300, 1000);
    expect(await offloads.nextDue(999)).toBeUndefined();
    const block = await offloads.nextDue(1000);
    const entries = block.entries.map((one) => ({
      ...one,
      result: { ...one.result, samples: one.result.samples.map(stubOf) },
    }));
    expect(await offloads.rewrite({ ...block, entries })).toBeDefined();
    expect(await offloads.rewrite({ ...block, entries })).toBeUndefined();
    expect([await offloads.nextDue(2000), await results.hasMovedSamples()]).toEqual([undefined, true]);
    expect((await stored()).filter((one) => one.moved_samples)).toHaveLength(entries.length);
    const [probe] = await offloads.probes();
    let count = (await offloads.rowsOf(probe)).length;
    for await (const each of blocksOf(offloads, probe)) count += each.entries.length;
    expect(count).toBe(300);
  });
}
