// The store on made-up results that move as the eight host built-ins do: about 100 series, once a minute.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Result, Sample } from '../../src/result.ts';
import { summarise } from '../../src/run/summary.ts';
import { Store } from '../../src/store/store.ts';
import { DAY, HOUR, MINUTE } from '../../src/text/quantity.ts';
import type { Figure } from '../figure.ts';

const DAYS = 30;
const RETENTION = { ageMs: (DAYS + 1) * DAY, bytes: 256 * 2 ** 20 };

let seed = 1;
function random(): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

type Source = () => Sample;
const noisy = (name: string, size: number, unit?: string, labels?: Sample['labels']): Source => {
  return () => ({ name, value: Math.round(-Math.log(random()) * size * 100) / 100, unit, labels });
};
const walk = (
  name: string,
  start: number,
  step: number,
  grain: number,
  unit?: string,
  labels?: Sample['labels'],
): Source => {
  let value = start;
  return () => {
    value += Math.round((random() - 0.45) * step) * grain;
    return { name, value, unit, labels };
  };
};
const disk = (mount: string): Source[] => [
  walk('used_percent', 100 / 3, 200, 4096 / 5.1e8, '%', { mount }),
  walk('size_bytes', 2 ** 36, 0, 0, 'B', { mount }),
  ...['used_bytes', 'available_bytes'].map((name) => walk(name, 2 ** 34, 200, 4096, 'B', { mount })),
  walk('inodes_used_percent', 12, 1.2, 0.25, '%', { mount }),
];
const device = (name: string): Source[] => [
  ...['read', 'write'].map((way) => noisy(`${way}_bytes_per_second`, 2e5, 'B/s', { device: name })),
  ...['reads', 'writes'].map((way) => noisy(`${way}_per_second`, 20, '/s', { device: name })),
  noisy('busy_percent', 3, '%', { device: name }),
];
const link = (name: string): Source[] =>
  ['receive', 'transmit'].flatMap((way) => [
    noisy(`${way}_bytes_per_second`, 5e4, 'B/s', { interface: name }),
    ...['errors', 'drops'].map((kind) => noisy(`${way}_${kind}_per_second`, 0.001, '/s', { interface: name })),
  ]);

let runs = 0;
const PROBES: Record<string, Source[]> = {
  CPU: ['busy', 'user', 'system', 'iowait', 'steal'].map((kind) => noisy(`${kind}_percent`, 8, '%')),
  LOAD: ['load1', 'load5', 'load15'].map((name) => noisy(name, 0.7)),
  MEMORY: [
    ...['total_bytes', 'swap_used_bytes'].map((name) => walk(name, 2 ** 33, 0, 0, 'B')),
    walk('available_bytes', 2 ** 32, 4000, 4096, 'B'),
    noisy('used_percent', 20, '%'),
  ],
  DISK_SPACE: ['/', '/boot', '/home', '/srv', '/var', '/var/log', '/backup'].flatMap(disk),
  DISK_IO: ['sda', 'sdb', 'sdc', 'nvme0n1', 'nvme1n1', 'md0'].flatMap(device),
  NETWORK: ['eth0', 'eth1', 'wg0'].flatMap(link),
  PROCESS_COUNT: ['processes', 'running', 'blocked', 'zombie'].map((name) => walk(name, 200, 3, 1)),
  UPTIME: [() => ({ name: 'seconds', value: (Math.floor(runs / 8) * 6000 + Math.round(random())) / 100, unit: 's' })],
};

function cycle(start: number): Result[] {
  return Object.entries(PROBES).map(([probe, sources]) => {
    const time = start + Math.floor(random() * 4);
    const samples = sources.map((source) => source());
    return {
      time: new Date(time).toISOString(),
      host: 'web1',
      probe,
      run_id: `${time.toString(16).padStart(12, '0')}5eed5eed${(runs++).toString(16).padStart(6, '0')}`,
      outcome: 'success',
      status: 'ok',
      message: summarise(samples),
      attempts: 1,
      duration_ms: Math.round(random() * 100) / 100,
      samples,
    };
  });
}

function cpuMs(work: () => unknown): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

const bestOfThree = (work: () => unknown): number => Math.min(cpuMs(work), cpuMs(work), cpuMs(work));
const written = (): number => Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))?.[1]);

export async function run(): Promise<Figure[]> {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  try {
    return measure(dir);
  } finally {
    rmSync(dir, { recursive: true });
  }
}

function measure(dir: string): Figure[] {
  const open = (): Store => Store.open(dir, ({ message }) => console.error(message));
  const store = open();
  const end = Date.now();
  const stage = (results: Result[]): void => {
    for (const result of results) store.add({ result, day: result.time.slice(0, 10), vital: false });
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
  const samples = DAYS * commits * Object.values(PROBES).flat().length;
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
    ms(`CPU to read ${DAYS} days of all 100 series`, () => Object.keys(PROBES).map(chart)),
  ];
  reader.close();
  return [...figures, ms('CPU to open and verify the store', () => open().close())];
}
