import { expect, onTestFinished, test } from 'vitest';
import { MINUTE } from '../../../src/base/text/quantity.ts';
import { loadKit } from '../../../src/config/load.ts';
import { agentSource } from '../../../src/outputs/metrics/agent-source.ts';
import { MetricsListener } from '../../../src/outputs/metrics/listener.ts';
import { recordingLog } from '../../cortex/intake/rig.ts';
import { result, writer } from '../../store/fixture.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { startReceiver } from '../../support/receiver.ts';
import { scratch } from '../../support/scratch.ts';

async function serve(source, port = 0) {
  const log = recordingLog();
  const listener = new MetricsListener(log);
  onTestFinished(() => listener.stop());
  await listener.apply({ host: '127.0.0.1', port }, source);
  return { listener, log, url: () => /http:\S+/.exec(log.said('metrics_listening')[0])?.[0] };
}

test('only probes that are on and current have samples, each under the host that it measured', async () => {
  const kit = scratch({
    'default.yaml': 'probes: { CPU: true, LOAD: true, MEMORY: false, FAR: { run: "true", ssh: { hosts: [db1] } } }',
  });
  const { config } = loadKit({ kit, host: 'web1', hostRoot: '/' });
  const { store, record } = writer();
  const now = Date.now();
  record([
    result(now - 20 * MINUTE, { probe: 'LOAD' }),
    ...['CPU', 'MEMORY', 'REMOVED'].map((probe) => result(now, { probe })),
    result(now, { probe: 'FAR', host: 'db1' }),
  ]);
  const reply = await fetch((await serve(agentSource(store, () => config))).url());
  expect(reply.headers.get('content-encoding')).toBe('gzip');
  const text = await reply.text();
  expect(text.match(/^\w+_busy_percent\S+/gm)).toEqual([
    'probe_agent_cpu_busy_percent{host="web1",probe="CPU"}',
    'probe_agent_far_busy_percent{host="db1",probe="FAR"}',
  ]);
  expect(text).toContain('probe_agent_probe_stale{host="web1",probe="LOAD"} 1');
  expect(text).not.toMatch(/MEMORY|REMOVED|host_up\{host="db1"/);
});

test('a taken port is logged and opened once it is free, and closes when it is no longer wanted', async () => {
  const other = await startReceiver();
  const { listener, log, url } = await serve(() => [], Number(new URL(other.url).port));
  expect(log.said('metrics_failing')).toEqual([expect.stringContaining('another program has that port')]);
  await other.down();
  await expect.poll(url, PATIENTLY).toBe(`${other.url}/metrics`);
  const status = async (path, method = 'GET') => (await fetch(other.url + path, { method })).status;
  expect([await status('/healthz'), await status('/'), await status('/metrics', 'POST')]).toEqual([200, 404, 405]);
  await listener.apply(undefined, () => []);
  await expect(status('/healthz')).rejects.toThrow();
});
