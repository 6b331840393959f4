// A real cortex with its embedded store, over TLS, under simulated hosts that each hold a heartbeat open and send 100
// made-up series a minute. The hosts run in this process, on the same cores. Only the charted probe has 30 days of history.
import { setTimeout as sleep } from 'node:timers/promises';
import { DAY, HOUR, MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import { hostsToCompact } from '../../src/store/results/compact-batches.ts';
import { Database } from '../../src/store/sqlite/database.ts';
import { databasePath } from '../../src/store/sqlite/files.ts';
import { Store } from '../../src/store/store.ts';
import type { Figure } from '../figure.ts';
import { browse } from '../fleet/browser.ts';
import { type MeasuredCortex, startCortex } from '../fleet/cortex.ts';
import { bytesPerSample } from '../fleet/disk.ts';
import { enrol } from '../fleet/enrolment.ts';
import * as load from '../fleet/load.ts';
import { byForm } from '../form.ts';
import { madeUpResults } from '../made-up-host.ts';
import { percentile } from '../percentile.ts';

const CHARTED = 'host0';
const CHARTED_PROBE = 'DISK_SPACE';
/** Hosts. A day of 1,000 is 11 million results, which no short run can send. */
const SENT_A_DAY = byForm({ short: 2, full: 8 });
/** What version 0.1.0 took for a sample with 1,000 hosts. */
const BYTES_OF_0_1_0 = 3.77;
const DISK_HOSTS = byForm({ short: 100, full: 1000 });
/** To warm up, with pages, and at each pace. */
const PHASES = 4;

export async function run(): Promise<Figure[]> {
  const figures = (await measureFleet()).map((figure) => ({ ...figure, name: `${load.HOSTS} hosts: ${figure.name}` }));
  const bytes = await bytesPerSample(SENT_A_DAY, DISK_HOSTS);
  const name = `${DISK_HOSTS} hosts: on disk for a sample of a compacted day`;
  return [...figures, { name, value: bytes, unit: 'B', atMost: byForm({ short: undefined, full: BYTES_OF_0_1_0 }) }];
}

function writeHistory(store: Store, end: number): void {
  const next = madeUpResults(CHARTED, [CHARTED_PROBE]);
  for (let from = end - 30 * DAY; from < end; from += 4 * HOUR) {
    for (let time = from; time < from + 4 * HOUR; time += MINUTE) {
      for (const result of next(time)) store.add({ result, day: result.time.slice(0, 10), durable: false });
    }
    while (store.maintain({ ageMs: 90 * DAY, bytes: 2 ** 40 }, from));
  }
}

async function measureFleet(): Promise<Figure[]> {
  const now = Date.now();
  const fleet = load.makeFleet(load.EMBEDDED_CYCLE, PHASES);
  const cortex = await startCortex((state) => {
    enrol(state, load.NAMES);
    const store = Store.open(state, ({ message }) => console.error(message));
    // A cortex's store writes each result to the database at once.
    store.outbox();
    writeHistory(store, now - load.EMBEDDED_CYCLE * MINUTE);
    load.storeEarlierMinutes(store, fleet);
    store.close();
  });
  const db = new Database(databasePath(cortex.state), { readOnly: true, timeout: 10 * SECOND });
  const hosts = fleet.map(({ host }) => host);
  /** It lasts until the compaction that has come due is done, so that its cost is counted. */
  const phase = async (pace: load.Pace): Promise<{ cpuMs: number; mainMs: number; times: number[] }> => {
    const [cpu, main] = [cortex.subject.cpuMs(), cortex.subject.mainThreadMs()];
    const times = await load.send(hosts, load.MINUTES, pace);
    while (hostsToCompact(db, 0, 1).length > 0) await sleep(250);
    const [cpuMs, mainMs] = [cortex.subject.cpuMs() - cpu, cortex.subject.mainThreadMs() - main];
    console.error(
      `${pace}: ${(cpuMs / times.length).toFixed(2)} ms for a host's minute, ${cortex.subject.memoryMiB('VmHWM').toFixed()} MiB`,
    );
    return { cpuMs: cpuMs / times.length, mainMs: mainMs / times.length, times };
  };
  try {
    const bare = await load.measureReceiver(cortex);
    console.error(`The bare receiver, in ms: ${JSON.stringify(bare)}`);
    await load.connect(fleet, [cortex]);
    // Not counted: Node compiles the code meanwhile, and the cortex catches up with the heartbeats of the connecting.
    await phase('flat out');
    const figures = await measurePages(cortex, now, () => phase('steady'));
    for (const pace of load.PACES) {
      const { cpuMs, mainMs, times } = await phase(pace);
      figures.push(
        { name: `${pace}: the bare receiver's CPU for a host's minute`, value: bare[pace], unit: 'ms' },
        { name: `${pace}: the cortex's, with compaction`, value: cpuMs, unit: 'ms' },
        { name: `${pace}: of that, its main thread's`, value: mainMs, unit: 'ms' },
        { name: `${pace}: the cortex's CPU / the receiver's`, value: cpuMs / bare[pace], atMost: 4 },
        { name: `${pace}: until a batch is acknowledged, p95`, value: percentile(times, 95), unit: 'ms' },
      );
    }
    await load.requireNoneLate(cortex);
    const peak = cortex.subject.memoryMiB('VmHWM') * load.MB_PER_MIB;
    return [...figures, { name: 'peak RSS', value: peak, unit: 'MB', atMost: 1000 }, ...load.conditions()];
  } finally {
    for (const host of hosts) host.leave();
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
    browse(cortex, ['/overview', chartPath], work),
  ]);
  return [
    { name: "with pages: the cortex's CPU for a host's minute", value: cpuMs, unit: 'ms' },
    { name: 'with pages: the slowest acknowledgement', value: Math.max(...times), unit: 'ms', atMost: MINUTE },
    { name: 'the overview, median', value: percentile(overview, 50), unit: 'ms' },
    { name: 'the overview, p95', value: percentile(overview, 95), unit: 'ms', atMost: 300 },
    { name: 'the 30-day chart of 35 series, median', value: percentile(chart, 50), unit: 'ms' },
    { name: 'the 30-day chart of 35 series, p95', value: percentile(chart, 95), unit: 'ms', atMost: 200 },
  ];
}
