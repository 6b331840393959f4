import { expect, test } from 'vitest';
import { MINUTE } from '../../../src/base/text/quantity.ts';
import { STILL_OPEN } from '../../../src/store/cortex/tables/incidents.ts';
import { Importer } from '../../../src/store/results/write-imported.ts';
import { databasePath } from '../../../src/store/sqlite/files.ts';
import { openToRead } from '../../../src/store/sqlite/open.ts';
import { NOON, reader, result } from '../../store/fixture.ts';
import { scratch } from '../../support/scratch.ts';
import { speaker, startIntake } from './rig.ts';

test('a result that was imported on the host is stored, but is no success and ends no incident', async () => {
  const dir = scratch();
  const importer = new Importer(dir);
  const time = NOON + MINUTE;
  importer.add([{ ...result(time), time, sample: { name: 'value', value: 5 } }], () => {});
  importer.close();
  const [imported] = reader(dir).results('web1', 'CPU');
  const failed = result(NOON, {
    outcome: 'failure',
    status: 'unknown',
    findings: [{ status: 'unknown', message: 'x' }],
  });

  const cortex = await startIntake();
  const host = await speaker(cortex.url, 'web1');
  expect(await host.send([failed, imported])).toEqual({ status: 200, refusals: [] });
  expect(cortex.runIds()).toEqual([failed.run_id, imported.run_id]);
  await cortex.stop();
  const db = openToRead(databasePath(cortex.state));
  expect(db.all('SELECT * FROM checkpoints')).toEqual([]);
  expect(db.all('SELECT ended FROM incidents')).toEqual([{ ended: STILL_OPEN }]);
  db.close();
  await cortex.start();
});
