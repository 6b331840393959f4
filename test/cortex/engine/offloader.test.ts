import { expect, onTestFinished, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { EngineClient } from '../../../src/cortex/engine/client.ts';
import { copyFromEngine, copyToEngine } from '../../../src/cortex/engine/copy.ts';
import { Offloader } from '../../../src/cortex/engine/offloader.ts';
import { OffloadQueue } from '../../../src/store/results/offload-queue.ts';
import { minutes, NOON, writer } from '../../store/fixture.ts';
import { startReceiver } from '../../support/receiver.ts';

const RESULTS = minutes(150);
const ALL = RESULTS.map(({ time, samples }) => [Date.parse(time) / 1000, String(samples?.[0].value)]);
const METRIC = { __name__: 'probe_agent_cpu_busy_percent', host: 'web1', probe: 'CPU' };

/** One block of 149 results, and an engine that acknowledges anything and gives back `values`. */
async function rig(values: unknown[], whenAsked = () => {}) {
  const engine = await startReceiver((reply, { path }) => {
    if (path === '/write') return reply.end();
    whenAsked();
    return reply.end(JSON.stringify({ status: 'success', data: { result: [{ metric: METRIC, values }] } }));
  });
  const { dir, store, record, settle } = writer();
  const query = { url: engine.url, timeoutMs: 30_000 };
  const write = { ...query, url: `${engine.url}/write` };
  const logged: string[] = [];
  const offloader = new Offloader({
    settings: { query, write, overlapMs: MINUTE },
    offloads: new OffloadQueue((work) => store.transact(work)),
    log: { write: (_, __, message) => void logged.push(message) },
  });
  onTestFinished(() => offloader.stop());
  const add = (results: typeof RESULTS) => {
    record(results);
    settle(NOON + 6 * HOUR);
  };
  add(RESULTS);
  let now = Date.now();
  const after = (ms: number, sentSeq = 1000) => {
    now += ms;
    return offloader.tick(sentSeq, now);
  };
  const held = () => store.series('web1', 'CPU')[0].times.length;
  const writes = () => engine.requests.filter(({ path }) => path === '/write').length;
  const copying = { offloads: OffloadQueue.beside(dir), client: new EngineClient(query), onProgress: () => {} };
  return { copying, write, store, engine, offloader, logged, add, after, held, writes };
}

test('values leave only when every output has sent them, and the overlap has passed', async () => {
  const { store, after, held } = await rig(ALL);
  await after(0, 148);
  await after(DAY, 149);
  expect([held(), store.hasMovedSamples()]).toEqual([150, false]);
  await after(MINUTE, 149);
  expect([held(), store.hasMovedSamples()]).toEqual([1, true]);
  const { samples, ...rest } = RESULTS[0];
  const [first] = store.results('web1', 'CPU');
  expect(first).toEqual({ ...rest, moved_samples: [{ name: 'busy_percent', unit: '%' }] });
});

test('a value that the engine lacks is sent three more times, and stays like one that it has changed', async () => {
  const { after, held, writes, logged } = await rig([[ALL[1][0], '-5'], ...ALL.slice(2)]);
  for (let round = 0; round < 7; round++) await after(HOUR);
  expect([held(), writes()]).toEqual([3, 3]);
  expect(logged).toEqual([
    expect.stringContaining(`does not keep 1 sample, such as CPU of web1 at ${RESULTS[0].time}`),
  ]);
});

test('a block that grows while the engine is asked loses nothing', async () => {
  const later = minutes(130, NOON + 150 * MINUTE);
  const growing = [later];
  const parts = await rig(ALL, () => parts.add(growing.pop() ?? []));
  await parts.after(0);
  await parts.after(HOUR);
  expect(parts.held()).toBe(280);
  await parts.after(0);
  await parts.after(HOUR);
  expect([...parts.store.results('web1', 'CPU', { since: NOON + 150 * MINUTE })]).toEqual(later);
  expect(parts.held()).toBe(130);
});

test('an engine that is down takes nothing, and is reported once', async () => {
  const { engine, offloader, after, held, logged } = await rig(ALL);
  await engine.down();
  for (let round = 0; round < 3; round++) await after(HOUR);
  expect([held(), logged.length]).toEqual([150, 1]);
  expect(offloader.error).toMatch(/^Cannot read from metrics_store/);
});

test('a copy counts what the engine acknowledges but does not give back as missing', async () => {
  const { copying, write, writes } = await rig(ALL.slice(10));
  expect(await copyToEngine(copying, write, 0)).toEqual({ copied: 0, known: 140, missing: 10 });
  expect(writes()).toBe(1);
});

test('a copy back takes no lost value for a zero, and the store remembers that it is incomplete', async () => {
  const values = [...ALL];
  const { copying, store, after } = await rig(values);
  await after(0);
  await after(HOUR);
  values.splice(0, 10);
  expect(await copyFromEngine(copying)).toMatchObject({ copied: 139, missing: 10 });
  expect([...store.results('web1', 'CPU')].filter(({ samples }) => samples)).toEqual(RESULTS.slice(10));
  expect(store.hasMovedSamples()).toBe(true);
});
