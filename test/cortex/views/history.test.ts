import { expect, onTestFinished, test } from 'vitest';
import { DAY, HOUR } from '../../../src/base/text/quantity.ts';
import { calendarDay, daysBetween } from '../../../src/cortex/views/calendar.ts';
import { Inventory } from '../../../src/cortex/views/inventory.ts';
import { inventoryCsv } from '../../../src/cortex/views/inventory-csv.ts';
import { pageOfResults } from '../../../src/cortex/views/results.ts';
import { Store } from '../../../src/store/store.ts';
import { scratch } from '../../support/scratch.ts';
import { fakeFleet, NOON, probeOf, resultAt } from '../fake-fleet.ts';

function storeOf(results) {
  const store = Store.open(scratch(), () => {});
  onTestFinished(() => store.close());
  for (const result of results) store.add({ result, day: result.time.slice(0, 10), durable: false });
  store.commit();
  return store;
}

test.each([1, 3, 7, 1000])('pages of %i show each result once, also those that share a time', async (limit) => {
  const times = [
    ...Array.from({ length: 30 }, (_, n) => NOON - n ** 3 * HOUR),
    ...Array(8).fill(NOON - HOUR),
    NOON + DAY,
  ];
  const results = times.sort((a, b) => a - b).map((time, n) => resultAt(time, { run_id: `${n}` }));
  const store = storeOf(results);
  const seen = [];
  let cursor: string | undefined;
  do {
    const page = await pageOfResults(store, { host: 'web1', probe: 'CPU', wanted: () => true, limit, cursor }, NOON);
    seen.push(...page.items);
    cursor = page.next;
  } while (cursor !== undefined);
  expect(seen).toEqual(results.reverse());
});

function calendar(timing, successes: string[], since = 0) {
  const times = successes.map((time) => Date.parse(`2026-03-${time}Z`));
  const probe = probeOf('BACKUP', timing, { firstSeen: Date.parse('2026-03-02T01:00Z'), lastSuccess: times.at(-1) });
  const checkpoint = (day: string) => {
    const time = times.find((each) => new Date(each).toISOString().startsWith(day));
    return time && { count: 1, first: time, last: time };
  };
  return daysBetween('2026-03-01', '2026-03-11')
    .map((day) => calendarDay(probe, day, { checkpoint, since, now: NOON }).state[0])
    .join('');
}

test('the calendar tells done, missed, owed and nothing due apart', () => {
  expect(calendar({ every: 'day' }, ['02T01:00', '03T00:00', '06T00:00', '07T00:00', '08T00:00'])).toBe('nddmmdddmon');
  expect(calendar({ every: 'week' }, ['09T02:00'])).toBe('nmnnnnnndnn');
  expect(calendar({ every: 'week' }, ['04T10:00'])).toBe('nnndnnnnoon');
});

test('a day is not missed if its run ended after midnight, or if retention has taken it', () => {
  expect(calendar({ every: 'day', at: '23:30' }, ['03T00:30'])).toBe('nndmmmmmoon');
  expect(calendar({ every: 'day' }, [], NOON - 3 * DAY)).toBe('nnnnnnnmmon');
});

test('the inventory keeps the last good report, lists changes, and its CSV runs no formula', async () => {
  const report = { os: { description: '=cmd|calc, "x"' }, kernel: { release: '6.1' }, memory: { total_gib: 2 } };
  const changes = [{ path: 'kernel.release', before: '6.0', after: '6.1' }];
  const store = storeOf([resultAt(NOON - DAY, { probe: 'INVENTORY', report, changes })]);
  const { fleet, hosts, report: send } = fakeFleet(['web1']);
  hosts.get('web1').probes.set('INVENTORY', probeOf('INVENTORY', { every: 'day' }, { lastSuccess: NOON - DAY }));
  send('web1', NOON, { probe: 'INVENTORY', outcome: 'failure' });
  const inventory = new Inventory({ store: () => store });
  expect(await inventory.row(fleet.host('web1'))).toMatchObject({ kernel: '6.1', memory_bytes: 2 ** 31 });
  expect(inventoryCsv(await inventory.rows([fleet.host('web1')]))).toContain(`,"'=cmd|calc, ""x""",6.1,`);
  expect(await inventory.changes([fleet.host('web1')], NOON)).toMatchObject([{ host: 'web1', changes }]);
});
