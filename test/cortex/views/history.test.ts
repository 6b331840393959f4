import { expect, onTestFinished, test } from 'vitest';
import { DAY, HOUR } from '../../../src/base/text/quantity.ts';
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
