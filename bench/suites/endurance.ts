// Many runs, of built-ins and of scripts that succeed, fail and time out, beside the first tenth of them.
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../src/base/text/quantity.ts';
import { BenchAgent } from '../agent.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import type { Subject } from '../processes.ts';

const KINDS: [count: number, probe: object][] = [
  ...['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'NETWORK', 'UPTIME'].map((type): [number, object] => [80, { type }]),
  [16, { run: ['echo', 'a=1'] }],
  [3, { run: 'echo no >&2; exit 1' }],
  [1, { run: 'sleep 5', timeout: '200ms' }],
];
const RUNS = byForm({ short: 20_000, full: 100_000 });
/** In the short form the heap is still growing to its working size. */
const MOST_GROWTH = byForm({ short: undefined, full: 1.1 });
const RUNS_A_SECOND = KINDS.reduce((sum, [count]) => sum + count, 0);

export async function run(): Promise<Figure[]> {
  const all = KINDS.flatMap(([count, probe]) => Array<object>(count).fill(probe));
  const probes = Object.fromEntries(all.map((probe, index) => [`P${index}`, probe]));
  const agent = new BenchAgent({ 'default.yaml': JSON.stringify({ defaults: { every: '1s', retries: 0 }, probes }) });
  try {
    const daemon = await agent.start();
    const tenths = [];
    for (let tenth = 0; tenth < 10; tenth++) tenths.push(await watch(daemon, RUNS / 10 / RUNS_A_SECOND));
    if (agent.successes() < 0.95 * RUNS) throw new Error('the agent did not keep up');
    const [first, half, last] = [tenths[0], tenths[4], tenths[9]];
    return [
      { name: `RSS after ${RUNS} runs`, value: last.rss, unit: 'MiB' },
      { name: `RSS, ${RUNS} / ${RUNS / 10} runs`, value: last.rss / first.rss, atMost: MOST_GROWTH },
      { name: `RSS, ${RUNS} / ${RUNS / 2} runs`, value: last.rss / half.rss },
      { name: `descriptors gained since ${RUNS / 10} runs`, value: last.descriptors - first.descriptors, atMost: 0 },
    ];
  } finally {
    await agent.remove();
  }
}

/** Memory and descriptors rise and fall within each second, so this takes the peak of one and the floor of the other. */
async function watch(daemon: Subject, seconds: number): Promise<{ rss: number; descriptors: number }> {
  const seen = { rss: 0, descriptors: Number.POSITIVE_INFINITY };
  const start = performance.now();
  while (performance.now() - start < seconds * SECOND) {
    await sleep(130);
    seen.rss = Math.max(seen.rss, daemon.memoryMiB('VmRSS'));
    if (performance.now() - start > 3 * SECOND) seen.descriptors = Math.min(seen.descriptors, daemon.descriptors());
  }
  return seen;
}
