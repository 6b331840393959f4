import { afterAll, beforeAll, describe, test } from 'vitest';
import { type Engine, metricsStoreYaml, startVictoriaMetrics } from '../support/engines.ts';
import { eventually } from './dashboard/browser.ts';
import { testControls } from './dashboard/controls.ts';
import { testViews } from './dashboard/views.ts';

describe.for([
  ['views', testViews],
  ['controls', testControls],
] as const)('%s, with metrics_store on VictoriaMetrics', ([, tests]) => {
  let engine: Engine;
  beforeAll(async () => {
    engine = await startVictoriaMetrics();
  });
  afterAll(() => engine?.stop());
  tests(() => metricsStoreYaml(engine));

  test("the engine has the hosts' past", async () => {
    const count = 'count_over_time(probe_agent_disk_used_percent{host="db1",mount="/var"}[1d])';
    await eventually(async () => Number((await engine.query(count))[0]?.value[1])).toBeGreaterThan(360);
  });
});
