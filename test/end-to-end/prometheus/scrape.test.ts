import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { site } from '../../support/cli.ts';
import { startCortex } from '../../support/cortex.ts';
import { startDaemon } from '../../support/daemon.ts';
import { freePort, startPrometheus } from '../../support/engines.ts';
import { CHARTED, emptyQueries, eventually, forThisTest, promtool, valuesOf } from './rig.ts';

const printing = (file, more = {}) => ({ run: ['cat', `data/${file}`], every: '1s', retries: 0, ...more });
const HISTOGRAM = `# HELP wait_seconds How long jobs waited.
# TYPE wait_seconds histogram
wait_seconds_bucket{le="1"} 2
wait_seconds_bucket{le="+Inf"} 4
wait_seconds_sum 9
wait_seconds_count 4
`;
const ODD = String.raw`# TYPE wait_seconds gauge
wait_seconds 5
up{job="other",host="db1",note="a\"b\\c\nd é"} 0
probe_agent_probe_status 7
{"queue.depth","a.b"="1",a_b="2"} 3
`;

test('Prometheus scrapes an agent and its cortex', async () => {
  const cortex = await startCortex();
  const listen = `127.0.0.1:${await freePort()}`;
  const target = (address) => ({ static_configs: [{ targets: [address] }] });
  const prometheus = await forThisTest(
    startPrometheus({
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: [resolve('contrib/prometheus/alerts.yml')],
      scrape_configs: [
        { job_name: 'agent', ...target(listen) },
        { job_name: 'cortex', authorization: { credentials: cortex.token }, ...target(new URL(cortex.url).host) },
      ],
    }),
  );
  const shop = printing('shop', { crit: 'orders > 40' });
  const kit = (probes) => JSON.stringify({ hostname: 'web1', metrics: { listen }, probes: { ...CHARTED, ...probes } });
  const place = site({
    'default.yaml': kit({ SHOP: shop, JOBS: printing('jobs') }),
    'local.yaml': cortex.agentYaml,
    'data/shop': 'orders=42\nrtt=250ms\n',
    'data/jobs': HISTOGRAM,
    'data/odd': ODD,
  });
  await startDaemon(place);
  const inBoth = (promql) => eventually(() => valuesOf(prometheus, promql));

  await inBoth('probe_agent_shop_orders{host="web1",probe="SHOP"}').toEqual([42, 42]);
  await inBoth('probe_agent_shop_rtt_seconds').toEqual([0.25, 0.25]);
  await inBoth('histogram_quantile(0.25, wait_seconds_bucket)').toEqual([0.5, 0.5]);
  await inBoth('ALERTS{alertname="ProbeCritical",alertstate="firing",host="web1",probe="SHOP"}').toEqual([1]);
  await eventually(() => emptyQueries(prometheus)).toEqual([]);
  const headers = { authorization: `Bearer ${cortex.token}` };
  for (const reply of [await fetch(`http://${listen}/metrics`), await fetch(`${cortex.url}/metrics`, { headers })]) {
    expect(promtool(['check', 'metrics'], await reply.text())).toEqual({ status: 0, said: '' });
  }
  expect((await fetch(`${cortex.url}/metrics`)).status).toBe(401);

  // SHOP starts to fail, UPTIME goes, and a script comes whose names collide with everything.
  const probes = { SHOP: { ...shop, run: 'exit 1' }, UPTIME: false, JOBS: printing('jobs'), ODD: printing('odd') };
  place.write({ 'default.yaml': kit(probes) });
  await place.run('reload');
  await inBoth('probe_agent_probe_success{probe="SHOP"}').toEqual([0, 0]);
  await inBoth('probe_agent_shop_orders or {probe="UPTIME",job=~".+"}').toEqual([]);
  await inBoth(String.raw`up{exported_job="other",exported_host="db1",note="a\"b\\c\nd é"}`).toEqual([0, 0]);
  await inBoth('queue_depth{a_b="2",exported_a_b="1"}').toEqual([3, 3]);
  await inBoth('probe_agent_probe_status{probe="ODD"}').toEqual([0, 0]);
  await inBoth('wait_seconds_sum').toEqual([9, 9]);
  await inBoth('up{probe=""}').toEqual([1, 1]);
});
