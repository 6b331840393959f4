import { expect, test } from 'vitest';
import { HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { remoteWrite } from '../../../src/outputs/remote-write/remote-write.ts';
import { sender } from '../../outputs/push/rig.ts';
import { minutes, result } from '../../store/fixture.ts';
import { site } from '../../support/cli.ts';
import { startCortex } from '../../support/cortex.ts';
import { startDaemon } from '../../support/daemon.ts';
import { startPrometheus, startVictoriaMetrics } from '../../support/engines.ts';
import { CHARTED, emptyQueries, eventually, forThisTest, samplesOf, valuesOf } from './rig.ts';

const COUNT = 'echo >> "$PROBE_STATE_DIR/runs"; wc -l < "$PROBE_STATE_DIR/runs"';
const BUSY = 'probe_agent_cpu_busy_percent';
const pairs = (results) => results.map(({ time, samples }) => [Date.parse(time), samples[0].value]);

test('an outage of the engine leaves no gap, even if the sender is killed meanwhile', async () => {
  const engines = await Promise.all([startPrometheus(), startVictoriaMetrics()].map(forThisTest));
  const [prometheus, victoria] = engines;
  const cortex = await startCortex(`outputs: { remote_write: { url: "${victoria.writeUrl}" } }`);
  const probes = { ...CHARTED, COUNT: { run: COUNT, every: '1s' } };
  const outputs = { remote_write: { url: prometheus.writeUrl } };
  const place = site({ 'default.yaml': JSON.stringify({ probes, outputs }), 'local.yaml': cortex.agentYaml });
  const agent = await startDaemon(place);
  for (const engine of engines) await eventually(() => emptyQueries(engine)).toEqual([]);

  await Promise.all(engines.map(({ down }) => down()));
  for (const source of [agent, cortex]) {
    expect((await source.record({ event: 'output_failing' })).msg).toContain('Cannot send to remote_write');
  }
  expect((await place.run('status')).stdout).toMatch(/remote_write: \d+ results? to send; cannot send/);
  await Promise.all([agent.stop('SIGKILL'), cortex.stop('SIGKILL')]);
  await Promise.all([cortex.start(), ...engines.map(({ up }) => up())]);
  const again = await startDaemon(place);
  await again.record({ event: 'probe_succeeded', probe: 'COUNT' });

  place.write({ 'default.yaml': JSON.stringify({ probes: CHARTED, outputs }) });
  await place.run('reload');
  const stored = async () => pairs((await place.json('history', 'COUNT')).filter(({ samples }) => samples));
  for (const engine of engines) {
    await eventually(() => valuesOf(engine, 'probe_agent_count_value')).toEqual([]);
    // VictoriaMetrics lists a staleness marker among the samples.
    const arrived = async () => (await samplesOf(engine, 'probe_agent_count_value')).filter(([, value]) => value > 0);
    await eventually(arrived).toEqual(await stored());
  }
});

test('Prometheus takes a backlog of hours, and what is too old for it costs nothing else', async () => {
  const prometheus = await forThisTest(startPrometheus());
  const send = sender({ url: prometheus.writeUrl }, remoteWrite);
  const now = Date.now();
  const backlog = minutes(350, now - 6 * HOUR);
  expect(await send(backlog)).toEqual({ kind: 'sent', refusals: [] });

  const [old, fresh] = [minutes(20, now - 9 * HOUR), result(now - MINUTE)];
  const { refusals } = await send([...old, fresh]);
  expect(refusals).toEqual(old.map(({ time }) => expect.stringContaining(`${time}: HTTP 400: out of bounds`)));
  expect(await samplesOf(prometheus, BUSY)).toEqual(pairs([...backlog, fresh]));

  await send([result(now, { outcome: 'failure', status: 'unknown', samples: undefined })]);
  expect(await valuesOf(prometheus, BUSY)).toEqual([]);
  expect(await valuesOf(prometheus, 'probe_agent_probe_success')).toEqual([0]);
});

test('a wrong path on VictoriaMetrics loses no samples', async () => {
  const victoria = await forThisTest(startVictoriaMetrics());
  const answer = await sender({ url: victoria.url }, remoteWrite)(minutes(1));
  expect(answer).toEqual({ kind: 'retry', reason: expect.stringMatching(/^HTTP 400: .*\(check the URL\)$/) });
});

test('with out_of_order_time_window, Prometheus takes the backlog of a host that comes back late', async () => {
  const prometheus = await forThisTest(startPrometheus({ storage: { tsdb: { out_of_order_time_window: '1d' } } }));
  const send = sender({ url: prometheus.writeUrl }, remoteWrite);
  const backlog = minutes(60, Date.now() - 9 * HOUR);
  await send([result(Date.now(), { host: 'web2' })]);
  expect(await send(backlog)).toEqual({ kind: 'sent', refusals: [] });
  expect(await samplesOf(prometheus, `${BUSY}{host="web1"}`)).toEqual(pairs(backlog));
});
