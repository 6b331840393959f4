import { expect, onTestFinished, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import { reader, result, writer } from '../store/fixture.ts';
import { jsonLines, site } from '../support/cli.ts';
import { startCortex } from '../support/cortex.ts';
import { PATIENTLY, startDaemon } from '../support/daemon.ts';
import { type Engine, metricsStoreYaml, startPrometheus, startVictoriaMetrics } from '../support/engines.ts';

const eventually = <Value>(read: () => Value | Promise<Value>) => expect.poll(read, PATIENTLY);

async function started(starting: Promise<Engine>) {
  const engine = await starting;
  onTestFinished(engine.stop);
  return engine;
}

/** A disk that fills, with names, labels and units that all change on the way to an engine. */
const disk = (count: number, end: number) =>
  Array.from({ length: count }, (_, index) =>
    result(end - (count - index) * MINUTE, {
      probe: 'DISK',
      samples: [
        { name: 'used_percent', value: (4000 + index) / 100, unit: '%', labels: { mount: '/my "disk"\\é' } },
        { name: 'rtt', value: index === 100 ? 900 : 1.5, unit: 'ms', labels: { host: 'db', 'a-b': 'c' } },
        { name: 'rtt_seconds', value: index, labels: { host: 'db', 'a-b': 'c' } },
        { name: 'Queue Depth', value: 7 - index },
      ],
    }),
  );

const heldIn = (state: string, probe = 'DISK') =>
  reader(state)
    .series('web1', probe)
    .reduce((sum, { times }) => sum + times.length, 0);

/** A cortex that has this past of web1 from a real agent, packed into blocks. */
async function cortexWith(past: Result[], yaml = '') {
  const cortex = await startCortex(yaml);
  const host = site({
    'default.yaml': `hostname: web1\nprobes:\n  DISK: { run: exit 1, retries: 0, warn: used_percent > 80 }\n${cortex.agentYaml}`,
  });
  const { store, record } = writer(host.state);
  record(past);
  store.close();
  const agent = await startDaemon(host);
  await eventually(() => [...reader(cortex.state).results('web1', 'DISK')].length).toBeGreaterThan(past.length);
  await agent.stop();
  /** A cortex packs its rows when it starts. */
  const restart = async (text = yaml) => {
    await cortex.stop();
    cortex.configure(text);
    await cortex.start();
  };
  await restart();
  const chart = (query: string) => cortex.call('GET', `/hosts/web1/probes/DISK/series?${query}`);
  const history = async () => jsonLines((await cortex.run('history', 'DISK', '--host', 'web1', '--json')).stdout);
  return { cortex, restart, chart, history };
}

const since = (time: number) => `since=${new Date(time).toISOString()}`;
const span = (from: number, to: number) => `${since(from)}&until=${new Date(to).toISOString()}`;
const extremes = ({ series }: { series: { name: string; values: number[] }[] }) =>
  series.map(({ name, values }) => [name, Math.min(...values), Math.max(...values)]);

const OUT_OF_ORDER = { storage: { tsdb: { out_of_order_time_window: '7d' } } };

test.for([
  ['VictoriaMetrics', () => startVictoriaMetrics()],
  ['Prometheus', () => startPrometheus(OUT_OF_ORDER)],
] as const)('history moves to %s and back, and reads the same all the while', async ([, start]) => {
  const now = Date.now();
  const past = disk(2000, now);
  const [engine, { cortex, restart, chart, history }] = await Promise.all([started(start()), cortexWith(past)]);
  const look = async () => ({
    close: (await chart(span(now - 30 * HOUR, now - 28 * HOUR))).body,
    one: (await cortex.get(`/probes/DISK/series?hosts=web1&name=rtt&${span(now - DAY, now - 23 * HOUR)}`)).series,
    wide: extremes((await chart(`${since(now - 30 * DAY)}&width=100`)).body),
    page: (await cortex.get(`/hosts/web1/probes/DISK/results?${span(0, now - HOUR)}&limit=500`)).items,
    run: await cortex.get(`/hosts/web1/probes/DISK/results/${past[5].run_id}`),
    history: (await history()).slice(0, past.length),
  });
  const hoursLeft = async () =>
    (await cortex.json('forecast', 'DISK', '--host', 'web1', '--sample', 'used_percent'))[0].hours_until_limit;
  const before = await look();
  expect(before.history).toEqual(past);
  expect(before.close.series).toHaveLength(4);
  const hours = await hoursLeft();
  const readsAsBefore = async () => {
    for (const [view, seen] of Object.entries(await look())) expect(seen, view).toEqual(before[view as 'run']);
  };

  await restart(metricsStoreYaml(engine));
  expect(await cortex.json('cortex', 'copy-history')).toEqual([{ copied: 8000, known: 0, missing: 0 }]);
  // The last success stays a row.
  await eventually(() => heldIn(cortex.state)).toBe(4);
  await readsAsBefore();
  expect(await hoursLeft()).toBeCloseTo(hours, 0);
  expect(await cortex.json('cortex', 'copy-history')).toEqual([{ copied: 0, known: 4, missing: 0 }]);

  await restart('');
  await cortex.record({ event: 'samples_elsewhere' });
  expect((await cortex.run('history', 'DISK', '--host', 'web1', '--csv')).stderr).toContain('have moved');
  await restart(metricsStoreYaml(engine, ', read_only: yes'));
  expect(await cortex.json('cortex', 'copy-history', '--back')).toMatchObject([{ copied: 7996, missing: 0 }]);
  await restart('');
  await readsAsBefore();
  expect(cortex.records({ event: 'samples_elsewhere' })).toEqual([]);
});

test('while the engine is down samples wait and the charts say why, and afterwards there is no gap', async () => {
  const engine = await started(startVictoriaMetrics());
  await engine.down();
  const past = disk(300, Date.now());
  const { cortex, chart, history } = await cortexWith(past, metricsStoreYaml(engine));
  await cortex.record({ event: 'output_failing' });
  expect(await chart('since=6h')).toMatchObject({
    status: 503,
    body: { error: expect.stringMatching(/^Cannot read from metrics_store: .*refused/i) },
  });
  expect((await cortex.get('/overview')).troubles).toEqual([expect.stringContaining('Cannot send to metrics_store')]);
  expect((await history()).slice(0, 300)).toEqual(past);

  await engine.up();
  await eventually(() => heldIn(cortex.state)).toBe(4);
  const { series } = (await chart('since=6h')).body;
  expect(series[0].values).toEqual(past.map(({ samples }) => samples?.[0].value));
  expect((await cortex.get('/overview')).troubles).toEqual([]);

  await engine.down();
  const run = await cortex.get(`/hosts/web1/probes/DISK/results/${past[0].run_id}`);
  expect([run.samples, run.moved_samples.length]).toEqual([undefined, 4]);
  expect(await cortex.run('history', 'DISK', '--host', 'web1', '--json')).toMatchObject({ code: 69, stdout: '' });
});

test('samples that the engine acknowledges but does not keep stay in the store', async () => {
  const engine = await started(startVictoriaMetrics(['-retentionPeriod=1d']));
  const now = Date.now();
  const past = [...disk(200, now - 3 * DAY), ...disk(200, now)];
  const { cortex, chart } = await cortexWith(past, metricsStoreYaml(engine));
  await eventually(() => heldIn(cortex.state)).toBe(200 * 4 + 4);
  const back = await cortex.run('cortex', 'copy-history', '--back');
  expect(back).toMatchObject({ code: 78, stderr: expect.stringContaining('read_only') });
  const { series } = (await chart(span(now - 4 * DAY, now - 2 * DAY))).body;
  expect(extremes({ series })[1]).toEqual(['rtt', 1.5, 900]);
});
