// A real cortex, over TLS, under simulated hosts that each send 100 made-up series a minute, as fast as it takes them.
// The hosts run in this process, on the same cores. Only the charted probe has 30 days of history.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import { ROWS_TO_COMPACT } from '../../src/store/results/maintenance.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { databasePath } from '../../src/store/sqlite/files.ts';
import { Store } from '../../src/store/store.ts';
import type { Figure } from '../figure.ts';
import { type MeasuredCortex, startCortex } from '../fleet/cortex.ts';
import { bytesPerSample } from '../fleet/disk.ts';
import { inParallel, SimulatedHost } from '../fleet/simulated-host.ts';
import { MADE_UP_SERIES, madeUpResults } from '../made-up-host.ts';

const CHARTED = 'host0';
const CHARTED_PROBE = 'DISK_SPACE';
const AT_ONCE = 64;
/** Hosts. A day of 1,000 is 11 million results, which no short run can send. */
const SENT_A_DAY = 8;
/** Each of the two phases sends this many minutes of every host: first one to a batch, then all in one. */
const MINUTES = 20;

/**
 * The minutes that a host sends beforehand. A probe's rows are compacted when there are 120, so in a fleet that has run
 * for long, that happens to one host in six within a phase.
 */
function minutesSentBefore(index: number): number {
  const phase = [undefined, 0, 1][index % (ROWS_TO_COMPACT / MINUTES)];
  return phase === undefined ? 1 : ROWS_TO_COMPACT - phase * MINUTES - MINUTES / 4;
}

export async function run(): Promise<Figure[]> {
  const history = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  try {
    const now = Date.now();
    writeHistory(history, now);
    const figures = [...(await measureFleet(100, history, now)), ...(await measureFleet(1000, history, now))];
    for (const [hosts, value] of await bytesPerSample(SENT_A_DAY, [100, 1000])) {
      const how = hosts === SENT_A_DAY ? 'all of it sent' : `with the blocks of ${SENT_A_DAY} hosts repeated`;
      figures.push({
        name: `${hosts} hosts: on disk for a sample of a compacted day, ${how}`,
        value,
        unit: 'B',
        atMost: 8,
      });
    }
    return figures;
  } finally {
    rmSync(history, { recursive: true, force: true });
  }
}

function writeHistory(dir: string, end: number): void {
  const store = Store.open(dir, ({ message }) => console.error(message));
  const next = madeUpResults(CHARTED, [CHARTED_PROBE]);
  for (let from = end - 30 * DAY; from < end; from += 4 * HOUR) {
    for (let time = from; time < from + 4 * HOUR; time += MINUTE) {
      for (const result of next(time)) store.add({ result, day: result.time.slice(0, 10), durable: false });
    }
    while (store.maintain({ ageMs: 90 * DAY, bytes: 2 ** 40 }, from));
  }
  store.close();
}

async function measureFleet(size: number, history: string, now: number): Promise<Figure[]> {
  let storePath = '';
  const cortex = await startCortex((state) => {
    storePath = databasePath(state);
    cpSync(databasePath(history), storePath);
  });
  const db = new Database(storePath, { readOnly: true, timeout: SECOND });
  const hosts = Array.from({ length: size }, (_, index) => {
    return new SimulatedHost(`host${index}`, cortex, now - (minutesSentBefore(index) - 1) * MINUTE);
  });
  /** It lasts until the compaction that has come due is done, so that its cost is counted. */
  const phase = async (minutesABatch: number): Promise<{ seconds: number; cpuMs: number }> => {
    const [cpuBefore, started] = [cortex.subject.cpuMs(), performance.now()];
    const turns = Array.from({ length: MINUTES / minutesABatch }, () => hosts).flat();
    await inParallel(turns, AT_ONCE, (host) => host.send(minutesABatch));
    while (db.number('SELECT count(*) FROM probes WHERE waiting >= ?', ROWS_TO_COMPACT) > 0) await sleep(100);
    const [ms, cpuMs] = [performance.now() - started, cortex.subject.cpuMs() - cpuBefore];
    return { seconds: ms / SECOND / MINUTES, cpuMs: cpuMs / MINUTES / size };
  };
  try {
    await inParallel(hosts, AT_ONCE / 4, (host) => host.join());
    await inParallel(hosts.entries(), AT_ONCE / 4, ([index, host]) => host.send(minutesSentBefore(index)));

    let isOver = false;
    const [live, { overview, chart }] = await Promise.all([
      phase(1).finally(() => {
        isOver = true;
      }),
      browse(cortex, now, () => isOver),
    ]);
    const backlog = await phase(MINUTES);
    const rate = (how: string, { seconds, cpuMs }: typeof live): Figure[] => [
      {
        name: `to ingest a minute of the fleet, ${how} (3 s is 20 times its rate)`,
        value: seconds,
        unit: 's',
        atMost: 3,
      },
      { name: `made-up samples ingested, ${how}`, value: (size * MADE_UP_SERIES) / seconds, unit: '/s' },
      { name: `cortex CPU for a host's minute, ${how}`, value: cpuMs, unit: 'ms' },
    ];
    const figures: Figure[] = [
      ...rate('a minute a batch, with pages', live),
      ...rate(`${MINUTES} minutes a batch`, backlog),
      { name: 'overview while ingesting, p95', value: p95(overview), unit: 'ms', atMost: 300 },
      { name: '30-day chart of 35 series while ingesting, p95', value: p95(chart), unit: 'ms', atMost: 200 },
      { name: 'peak RSS', value: (cortex.subject.memoryMiB('VmHWM') * 2 ** 20) / 1e6, unit: 'MB', atMost: 400 },
    ];
    return figures.map((figure) => ({ ...figure, name: `${size} hosts: ${figure.name}` }));
  } finally {
    for (const host of hosts) host.leave();
    db.close();
    await cortex.stop();
  }
}

/** Someone who looks at the overview and at the largest chart, each about once a second. */
async function browse(
  cortex: MeasuredCortex,
  now: number,
  isOver: () => boolean,
): Promise<Record<'overview' | 'chart', number[]>> {
  const since = new Date(now - 30 * DAY).toISOString();
  const paths = { overview: '/overview', chart: `/hosts/${CHARTED}/probes/${CHARTED_PROBE}/series?since=${since}` };
  const times = { overview: [] as number[], chart: [] as number[] };
  while (!isOver()) {
    for (const page of ['overview', 'chart'] as const) {
      const started = performance.now();
      const body = await cortex.get(paths[page]);
      times[page].push(performance.now() - started);
      if (page === 'chart' && times.chart.length === 1) requireWhole(body, now);
      await sleep(400);
    }
  }
  return times;
}

function requireWhole(chart: Buffer, now: number): void {
  const { series }: { series: { times: number[] }[] } = JSON.parse(chart.toString());
  if (series.length === 35 && series.every(({ times }) => times[0] < now - 29 * DAY)) return;
  throw new Error('The chart lacks some of its history');
}

function p95(times: number[]): number {
  return times.toSorted((a, b) => a - b)[Math.ceil(times.length * 0.95) - 1] as number;
}
