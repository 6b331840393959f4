// 10,000 probes beside 1,000, each a LOAD every ten seconds, so that all are due at one instant.
import { setTimeout as sleep } from 'node:timers/promises';
import { Store } from '../../src/store/store.ts';
import { BenchAgent } from '../agent.ts';
import type { Figure } from '../figure.ts';
import { byForm, SHORT } from '../form.ts';
import { percentile } from '../percentile.ts';

const PERIOD_MS = 10_000;
const ROUNDS = byForm({ short: 2, full: 3 });

export async function run(): Promise<Figure[]> {
  const many = await measure(10_000);
  const figures: Figure[] = [
    { name: 'CPU a run, with 10,000', value: (1000 * many.cpuMs) / ROUNDS / 10_000, unit: 'µs' },
    { name: 'RSS with 10,000', value: many.rss, unit: 'MiB' },
    { name: 'p99 lateness, 10,000 due at once', value: many.latenessMs, unit: 'ms', atMost: 100 },
  ];
  if (SHORT) return figures;
  const few = await measure(1000);
  return [
    ...figures,
    { name: 'p99 lateness, 1,000 due at once', value: few.latenessMs, unit: 'ms', atMost: 100 },
    { name: 'time to start, 10,000 / 1,000 probes', value: many.startMs / few.startMs, atMost: 10 },
    { name: 'CPU, 10,000 / 1,000 probes', value: many.cpuMs / few.cpuMs, atMost: 10 },
    { name: 'RSS, 10,000 / 1,000 probes', value: many.rss / few.rss, atMost: 10 },
  ];
}

async function measure(count: number) {
  const probes = Object.fromEntries(Array.from({ length: count }, (_, index) => [`P${index}`, { type: 'LOAD' }]));
  const agent = new BenchAgent({ 'default.yaml': JSON.stringify({ defaults: { every: '10s' }, probes }) });
  try {
    const began = performance.now();
    const daemon = await agent.start();
    const startMs = performance.now() - began;
    // The window opens half a period before a round, when the run at the start is over.
    await sleep(2.5 * PERIOD_MS - (Date.now() % PERIOD_MS));
    const [since, before] = [Date.now(), daemon.cpuMs()];
    await sleep(ROUNDS * PERIOD_MS);
    const cost = { startMs, cpuMs: daemon.cpuMs() - before, rss: daemon.memoryMiB('VmRSS') };
    const late = lateness(agent.state, since);
    if (late.length < 0.99 * count * ROUNDS) throw new Error(`only ${late.length} runs were stored`);
    return { ...cost, latenessMs: percentile(late, 99) };
  } finally {
    await agent.remove();
  }
}

/** From each stored result's time back to the scheduled time before it. */
function lateness(stateDir: string, since: number): number[] {
  const store = Store.read(stateDir);
  const [host] = store.hosts();
  const results = store.probes(host).flatMap((probe) => [...store.results(host, probe, { since })]);
  store.close();
  return results.map(({ time }) => Date.parse(time) % PERIOD_MS);
}
