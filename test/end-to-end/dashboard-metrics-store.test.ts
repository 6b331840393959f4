// The controls and the layout do not depend on where samples are kept, so their tests are not repeated here.
import { afterAll, beforeAll, describe, test } from 'vitest';
import { type Engine, metricsStoreYaml, startVictoriaMetrics } from '../support/engines.ts';
import { eventually } from './dashboard/browser.ts';
import { testViews } from './dashboard/views.ts';

describe('views, with metrics_store on VictoriaMetrics', () => {
  let engine: Engine;
  beforeAll(async () => {
    engine = await startVictoriaMetrics();
  });
  afterAll(() => engine?.stop());
  testViews(() => metricsStoreYaml(engine), { withLayout: false });

  test("the engine has the hosts' past", async () => {
    const count = 'count_over_time(probe_agent_disk_used_percent{host="db1",mount="/var"}[1d])';
    await eventually(async () => Number((await engine.query(count))[0]?.value[1])).toBeGreaterThan(360);
  });
});
