// A real cortex with its embedded store, over TLS, under simulated hosts that each hold a heartbeat open and send 100
// made-up series a minute. The hosts run in this process, on the same cores. Only the charted probe has 30 days of history.
import { setTimeout as sleep } from 'node:timers/promises';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import { ROWS_TO_COMPACT } from '../../src/store/results/maintenance.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { databasePath } from '../../src/store/sqlite/files.ts';
import { Store } from '../../src/store/store.ts';
import type { Figure } from '../figure.ts';
import { type MeasuredCortex, startCortex } from '../fleet/cortex.ts';
import { bytesPerSample } from '../fleet/disk.ts';
import { enrol } from '../fleet/enrolment.ts';
import type { LightHost } from '../fleet/light-host.ts';
import * as load from '../fleet/load.ts';
import { madeUpResults } from '../made-up-host.ts';

const CHARTED = 'host0';
const CHARTED_PROBE = 'DISK_SPACE';
/** Hosts. A day of 1,000 is 11 million results, which no short run can send. */
const SENT_A_DAY = 8;

export async function run(): Promise<Figure[]> {
  const figures = (await measureFleet()).map((figure) => ({ ...figure, name: `${load.HOSTS} hosts: ${figure.name}` }));
  const bytes = (await bytesPerSample(SENT_A_DAY, [100])).get(100) as number;
  return [...figures, { name: 'on disk for a sample of a compacted day', value: bytes, unit: 'B', atMost: 3.85 }];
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

async function measureFleet(): Promise<Figure[]> {
  const now = Date.now();
  const cortex = await startCortex((state) => {
    enrol(state, load.NAMES);
    writeHistory(state, now - ROWS_TO_COMPACT * MINUTE);
  });
  const db = new Database(databasePath(cortex.state), { readOnly: true, timeout: 10 * SECOND });
  const hosts: LightHost[] = [];
  /** It lasts until the compaction that has come due is done, so that its cost is counted. */
  const phase = async (pace: load.Pace): Promise<{ cpuMs: number; mainMs: number; times: number[] }> => {
    const [cpu, main] = [cortex.subject.cpuMs(), cortex.subject.mainThreadMs()];
    const times = await load.send(hosts, load.MINUTES, pace);
    while (db.number('SELECT count(*) FROM probes WHERE waiting >= ?', ROWS_TO_COMPACT) > 0) await sleep(250);
    const [cpuMs, mainMs] = [cortex.subject.cpuMs() - cpu, cortex.subject.mainThreadMs() - main];
    console.error(
      `${pace}: ${(cpuMs / times.length).toFixed(2)} ms for a host's minute, ${cortex.subject.memoryMiB('VmHWM').toFixed()} MiB`,
    );
    return { cpuMs: cpuMs / times.length, mainMs: mainMs / times.length, times };
  };
  try {
    const bare = await load.measureReceiver(cortex);
    console.error(`The bare receiver, in ms: ${JSON.stringify(bare)}`);
    await load.connect(hosts, [cortex], ROWS_TO_COMPACT, 3);
    const figures = await measurePages(cortex, now, () => phase('steady'));
    for (const pace of load.PACES) {
      const { cpuMs, mainMs, times } = await phase(pace);
      figures.push(
        { name: `${pace}: the bare receiver's CPU for a host's minute`, value: bare[pace], unit: 'ms' },
        { name: `${pace}: the cortex's, with compaction`, value: cpuMs, unit: 'ms' },
        { name: `${pace}: of that, its main thread's`, value: mainMs, unit: 'ms' },
        { name: `${pace}: the cortex's CPU / the receiver's`, value: cpuMs / bare[pace], atMost: 4 },
        { name: `${pace}: until a batch is acknowledged, p95`, value: load.percentile(times, 95), unit: 'ms' },
      );
    }
    const peak = cortex.subject.memoryMiB('VmHWM') * load.MB_PER_MIB;
    return [...figures, { name: 'peak RSS', value: peak, unit: 'MB', atMost: 1000 }, ...load.conditions()];
  } finally {
    for (const host of hosts) host?.leave();
    db.close();
    await cortex.stop();
  }
}

/** Someone looks at the overview and at the largest chart while the fleet sends. */
async function measurePages(
  cortex: MeasuredCortex,
  now: number,
  phase: () => Promise<{ cpuMs: number; times: number[] }>,
): Promise<Figure[]> {
  const chartPath = `/hosts/${CHARTED}/probes/${CHARTED_PROBE}/series?since=${new Date(now - 30 * DAY).toISOString()}`;
  const { series }: { series: { times: number[] }[] } = JSON.parse(String(await cortex.get(chartPath)));
  if (series.length !== 35 || series.some(({ times }) => times[0] > now - 29 * DAY))
    throw new Error('The chart lacks some of its history');
  const work = phase();
  const [{ cpuMs, times }, [overview, chart]] = await Promise.all([
    work,
    load.browse(cortex, ['/overview', chartPath], work),
  ]);
  return [
    { name: "with pages: the cortex's CPU for a host's minute", value: cpuMs, unit: 'ms' },
    { name: 'with pages: the slowest acknowledgement', value: Math.max(...times), unit: 'ms', atMost: MINUTE },
    { name: 'the overview, median', value: load.percentile(overview, 50), unit: 'ms' },
    { name: 'the overview, p95', value: load.percentile(overview, 95), unit: 'ms', atMost: 300 },
    { name: 'the 30-day chart of 35 series, median', value: load.percentile(chart, 50), unit: 'ms' },
    { name: 'the 30-day chart of 35 series, p95', value: load.percentile(chart, 95), unit: 'ms', atMost: 200 },
  ];
}
