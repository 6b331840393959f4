import { expect, test } from 'vitest';
import type { Result } from '../../src/model/result.ts';
import { Store } from '../../src/store/store.ts';
import { site } from '../support/cli.ts';

const HARDWARE = { source: 'lshw', product: '@Rack\u001b[2J', vendor: 'Acme', configuration: { chassis: 'rackmount' } };
const IDENTITY = {
  os: { name: 'Debian' },
  kernel: { release: '6.1' },
  machine: { model: 'Pi' },
  memory: { total_gib: 2 },
};

/** As on a cortex, the store has results and none of an agent's own notes. */
function siteWith(...results: Partial<Result>[]) {
  const place = site();
  const store = Store.open(place.state, () => {});
  for (const [n, fields] of results.entries()) {
    const time = new Date(Date.UTC(2026, 0, 1, n)).toISOString();
    const common = { time, run_id: `${n}`, outcome: 'success', status: 'ok', message: '', attempts: 1, duration_ms: 1 };
    store.add({ result: { ...common, ...fields } as Result, day: '2026-01-01', durable: false });
  }
  store.commit();
  store.close();
  return place;
}

test('each host has one line, from its last good reports', async () => {
  const place = siteWith(
    { host: 'db1', probe: 'LSHW', report: { ...HARDWARE, product: 'Old' } },
    { host: 'db1', probe: 'LSHW', report: HARDWARE },
    { host: 'db1', probe: 'LSHW', outcome: 'failure', error: { kind: 'unreachable', message: 'down' } },
    { host: 'db1', probe: 'INVENTORY', report: IDENTITY },
    { host: 'pi', probe: 'INVENTORY', report: IDENTITY },
    { host: 'odd', probe: 'LSHW', report: { source: 'lshw', product: {}, processors: [null], disks: 3 } },
    { host: 'plain', probe: 'CPU' },
  );
  const [lines, one, csv, table] = await Promise.all([
    place.json('inventory'),
    place.json('inventory', '--host', 'PI.example'),
    place.run('inventory', '--csv'),
    place.run('inventory'),
  ]);
  expect(lines).toMatchObject([
    { host: 'db1', product: HARDWARE.product, os: 'Debian', time: '2026-01-01T01:00:00.000Z', failure: 'down' },
    { host: 'odd' },
    { host: 'pi', product: 'Pi', memory_bytes: 2 ** 31 },
  ]);
  expect(one).toEqual([lines[2]]);
  expect(csv.stdout).toMatch(/^host,product,vendor,configuration,.*\ndb1,'@Rack.*,Acme,chassis=rackmount,/);
  expect(table.stdout).toMatch(/^db1 +@Rack.* Acme +chassis=rackmount .*failing/m);
  expect(table.stdout + csv.stdout).not.toContain('\u001b');
});

test('an empty store says where reports come from', async () => {
  expect(await site().run('inventory')).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('HARDWARE'),
  });
});
