import { expect, onTestFinished, test } from 'vitest';
import { MINUTE } from '../../../src/base/text/quantity.ts';
import { minutes, writer } from '../../store/fixture.ts';
import { site } from '../../support/cli.ts';
import { databaseYaml, startCortex } from '../../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../../support/daemon.ts';
import { metricsStoreYaml, startVictoriaMetrics } from '../../support/engines.ts';
import { query, startPostgres } from '../../support/postgres.ts';

test('results that one cortex takes are moved to the metrics_store by the other, and read the same from both', async () => {
  const [postgres, engine] = await Promise.all([startPostgres(), startVictoriaMetrics()]);
  onTestFinished(async () => void (await Promise.all([postgres.remove(), engine.stop()])));
  const url = await postgres.newDatabase();
  const yaml = databaseYaml(url) + metricsStoreYaml(engine);
  const [leader, other] = [await startCortex(yaml), await startCortex(yaml)];
  await leader.record({ event: 'leader_changed' });
  const host = site({
    'default.yaml': `hostname: web1\nprobes:\n  CPU: { run: exit 1, retries: 0 }\n${other.agentYaml}`,
  });
  const past = minutes(300, Date.now() - 310 * MINUTE);
  const { store, record } = writer(host.state);
  record(past);
  store.close();
  await startDaemon(host);

  await expect
    .poll(async () => (await query(url, 'SELECT moved_until FROM store'))[0].moved_until, PATIENTLY)
    .not.toBeNull();
  for (const cortex of [leader, other]) {
    const { series } = await cortex.get('/hosts/web1/probes/CPU/series?since=6h&width=2000');
    expect(series[0].values).toEqual(past.map(({ samples }) => samples[0].value));
    expect(await cortex.get(`/hosts/web1/probes/CPU/results/${past[5].run_id}`)).toEqual(past[5]);
  }
  expect((await other.json('history', 'CPU', '--host', 'web1')).slice(0, past.length)).toEqual(past);
});
