// The store, and the commands that read it, on a month of made-up results.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { DAY, HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import { Store } from '../../src/store/store.ts';
import { BenchAgent } from '../agent.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import { MADE_UP_PROBES, MADE_UP_SERIES, madeUpResults } from '../made-up-host.ts';
import { percentile } from '../percentile.ts';

const DAYS = byForm({ short: 3, full: 30 });
const RETENTION = { ageMs: (DAYS + 1) * DAY, bytes: 256 * 2 ** 20 };

function cpuMs(work: () => unknown): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

const bestOfThree = (work: () => unknown): number => Math.min(cpuMs(work), cpuMs(work), cpuMs(work));
const written = (): number => Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))?.[1]);

export async function run(): Promise<Figure[]> {
  const probes = Object.fromEntries(MADE_UP_PROBES.map((name) => [name, true]));
  const heartbeat = { type: 'HEARTBEAT', every: 'hour' };
  const agent = new BenchAgent({
    'default.yaml': JSON.stringify({ hostname: 'web1', probes: { ...probes, CRON_JOB: heartbeat } }),
  });
  try {
    const figures = measure(agent.state);
    await agent.start();
    return [...figures, ...timeCommands(agent)];
  } finally {
    await agent.remove();
  }
}

/** They take turns, and each counts by its median. */
function timeCommands(agent: BenchAgent): Figure[] {
  const commands: Record<string, () => unknown> = {
    'node -e 0': () => execFileSync(process.execPath, ['-e', '0']),
    status: () => agent.command('status'),
    'history --since 1h': () => agent.command('history', 'DISK_SPACE', '--since', '1h'),
    'wrap -- true': () => agent.command('wrap', 'CRON_JOB', '--', 'true'),
  };
  const rounds = Array.from({ length: 21 }, () =>
    Object.values(commands).map((command) => {
      const start = performance.now();
      command();
      return performance.now() - start;
    }),
  );
  const median = (index: number): number =>
    percentile(
      rounds.map((round) => round[index]),
      50,
    );
  return Object.keys(commands).map((name, index) =>
    index === 0
      ? { name: `time of ${name}`, value: median(0), unit: 'ms' }
      : { name: `time of ${name} / node -e 0`, value: median(index) / median(0), atMost: 2.5 },
  );
}

function measure(dir: string): Figure[] {
  const open = (): Store => Store.open(dir, ({ message }) => console.error(message));
  const store = open();
  const cycle = madeUpResults('web1');
  const end = Date.now();
  const stage = (results: Result[]): void => {
    for (const result of results) store.add({ result, day: result.time.slice(0, 10), durable: false });
  };
  const slices: number[] = [];
  const settle = (now: number): void => {
    for (let more = true; more; ) slices.push(cpuMs(() => (more = store.maintain(RETENTION, now))));
  };

  // All but the last day goes in quickly, four hours a commit. The last day goes as the daemon would write it.
  let time = end - DAYS * DAY;
  for (let minute = 1; time < end - DAY; time += MINUTE, minute++) {
    stage(cycle(time));
    if (minute % 240 !== 0) continue;
    store.commit();
    settle(time);
  }
  slices.length = 0;
  const writtenBefore = written();
  let committing = 0;
  for (let minute = 1; time < end; time += MINUTE, minute++) {
    const results = cycle(time);
    committing += cpuMs(() => {
      stage(results);
      store.commit();
    });
    if (minute % 5 === 0) settle(time);
  }
  const writtenInADay = written() - writtenBefore;
  store.close();

  const reader = Store.read(dir);
  const commits = DAY / MINUTE;
  const samples = DAYS * commits * MADE_UP_SERIES;
  const chart = (probe: string): unknown => reader.series('web1', probe);
  const ms = (name: string, work: () => unknown, atMost?: number): Figure => ({
    name,
    value: bestOfThree(work),
    unit: 'ms',
    atMost,
  });
  const figures: Figure[] = [
    { name: 'CPU to commit 8 results with 100 samples', value: committing / commits, unit: 'ms', atMost: 1 },
    { name: 'CPU to compact them', value: slices.reduce((a, b) => a + b) / commits, unit: 'ms' },
    { name: 'CPU of the longest slice of maintenance', value: Math.max(...slices), unit: 'ms', atMost: 100 },
    { name: 'pages written a commit, maintenance included', value: writtenInADay / commits / 2048, unit: '2 KiB' },
    { name: 'written a day', value: writtenInADay / 2 ** 20, unit: 'MiB' },
    { name: `size of ${DAYS} days`, value: reader.bytes() / 2 ** 20, unit: 'MiB', atMost: 256 },
    { name: 'size of a sample, everything counted', value: reader.bytes() / samples, unit: 'B', atMost: 8 },
    ms('CPU to read the latest results', () => reader.latest('web1')),
    ms('CPU to read an hour of DISK_SPACE', () => [...reader.results('web1', 'DISK_SPACE', { since: end - HOUR })]),
    ms(`CPU to read ${DAYS} days of the 35 series of DISK_SPACE`, () => chart('DISK_SPACE'), 200),
    ms(`CPU to read ${DAYS} days of all 100 series`, () => MADE_UP_PROBES.map(chart)),
  ];
  reader.close();
  return [...figures, ms('CPU to open and verify the store', () => open().close())];
}
