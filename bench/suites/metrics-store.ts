// A real cortex with metrics_store on Debian's VictoriaMetrics, under simulated hosts that each hold a heartbeat open
// and send 100 made-up series over TLS. All three share the machine. The fleet's first minute makes the engine's
// series, and its second is measured. BENCH_HOSTS sets its size.
import { availableParallelism, totalmem } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import { askDaemon } from '../../src/service/control.ts';
import { Store } from '../../src/store/store.ts';
import { type Engine, metricsStoreYaml, startVictoriaMetrics } from '../../test/support/engines.ts';
import type { Figure } from '../figure.ts';
import { type MeasuredCortex, startCortex } from '../fleet/cortex.ts';
import { bonds, enrol } from '../fleet/enrolment.ts';
import { packedBytesPerSample } from '../fleet/moved-blocks.ts';
import { inParallel, SimulatedHost } from '../fleet/simulated-host.ts';
import { Measured } from '../processes.ts';

const HOSTS = Number(process.env.BENCH_HOSTS ?? 10_000);
const NAMES = Array.from({ length: HOSTS }, (_, index) => `host${index}`);
const AT_ONCE = 32;
/** A probe's rows are packed and moved at this count, so each minute that happens to one host in this many. */
const BLOCK_MINUTES = 120;
const PATIENCE_MS = 10 * MINUTE;
const MB_PER_MIB = 2 ** 20 / 1e6;

export async function run(): Promise<Figure[]> {
  const { held, moved } = packedBytesPerSample();
  const engine = await startVictoriaMetrics();
  const hosts: SimulatedHost[] = [];
  let cortex: MeasuredCortex | undefined;
  try {
    cortex = await startCortex((state) => enrol(state, NAMES), metricsStoreYaml(engine));
    await gather(cortex, hosts);
    const figures = await measureMinute(cortex, engine, hosts);
    return [
      ...figures.map((figure) => ({ ...figure, name: `${HOSTS} hosts: ${figure.name}` })),
      { name: 'packed in the store for a made-up sample, with its value', value: held, unit: 'B' },
      { name: 'packed in the store for a made-up sample, once its value has moved', value: moved, unit: 'B' },
    ];
  } finally {
    for (const host of hosts) host.leave();
    await cortex?.stop();
    await engine.stop();
  }
}

const isDueForPacking = (index: number): boolean => index < HOSTS / BLOCK_MINUTES;

async function gather(cortex: MeasuredCortex, hosts: SimulatedHost[]): Promise<void> {
  const started = performance.now();
  const bondOf = bonds(cortex);
  await inParallel(NAMES.entries(), AT_ONCE, async ([index, name]) => {
    const minutes = isDueForPacking(index) ? BLOCK_MINUTES - 1 : 1;
    // The second minute of each is then the one at which it connected.
    hosts[index] = new SimulatedHost(name, cortex, Date.now() - minutes * MINUTE, bondOf(name));
    await hosts[index].join(minutes);
  });
  await until('the first minute to reach the engine', () => isAllSent(cortex));
  console.error(`${HOSTS} hosts connected and sent their first minute in ${secondsSince(started).toFixed()} s`);
}

async function measureMinute(cortex: MeasuredCortex, engine: Engine, hosts: SimulatedHost[]): Promise<Figure[]> {
  const victoria = new Measured(engine.pid());
  const clocks = (): number[] => [cortex.subject.mainThreadMs(), cortex.subject.cpuMs(), victoria.cpuMs()];
  const [before, started] = [clocks(), performance.now()];
  let isOver = false;
  const work = async (): Promise<number[]> => {
    await inParallel(hosts, AT_ONCE, (host) => host.send(1));
    const stored = secondsSince(started);
    await until('the minute to reach the engine', () => isAllSent(cortex));
    const sent = secondsSince(started);
    await until('packed values to leave the store', () => hasMoved(cortex, hosts));
    // Heartbeats and the other work of each minute count too.
    await sleep(Math.max(0, started + MINUTE - performance.now()));
    return [stored, sent];
  };
  const [[stored, sent], chart] = await Promise.all([
    work().finally(() => {
      isOver = true;
    }),
    slowestChart(cortex, () => isOver),
  ]);
  const [thread, cortexCpu, engineCpu] = clocks().map((ms, index) => (ms - before[index]) / SECOND);
  const [cortexMB, engineMB] = [cortex.subject, victoria].map((one) => one.memoryMiB('VmHWM') * MB_PER_MIB);
  await requireEveryHost(engine);

  const shares = Object.entries({
    "the cortex's one thread": thread / 60,
    "the machine's cores": (cortexCpu + engineCpu) / 60 / availableParallelism(),
    "the machine's memory": ((cortexMB + engineMB) * 1e6) / totalmem(),
  });
  const [[limit, share]] = shares.sort(([, a], [, b]) => b - a);
  return [
    { name: 'until a minute of the fleet is stored', value: stored, unit: 's', atMost: 60 },
    { name: 'until the engine has it too', value: sent, unit: 's', atMost: 60 },
    { name: "CPU of the cortex's main thread for that minute", value: thread, unit: 's', atMost: 60 },
    { name: 'CPU of the whole cortex', value: cortexCpu, unit: 's' },
    { name: 'CPU of the engine', value: engineCpu, unit: 's' },
    { name: 'slowest chart of 35 series meanwhile', value: chart, unit: 'ms' },
    { name: 'peak RSS of the cortex', value: cortexMB, unit: 'MB' },
    { name: 'peak RSS of the engine', value: engineMB, unit: 'MB' },
    { name: 'open files of the cortex', value: cortex.subject.descriptors() },
    { name: `the first limit is ${limit}, calculated to be reached at`, value: HOSTS / share, unit: 'hosts' },
  ];
}

async function isAllSent({ state }: MeasuredCortex): Promise<boolean> {
  return (await askDaemon(state, 'health', {}))?.outputs[0]?.backlog === 0;
}

/** The last host that was due for packing stands for the others. */
function hasMoved({ state }: MeasuredCortex, hosts: SimulatedHost[]): boolean {
  const store = Store.read(state);
  const name = hosts.findLast((_, index) => isDueForPacking(index))?.name ?? '';
  const [first] = store.results(name, 'DISK_SPACE');
  store.close();
  return first?.moved_samples !== undefined;
}

async function slowestChart(cortex: MeasuredCortex, isOver: () => boolean): Promise<number> {
  let slowest = 0;
  for (; !isOver(); await sleep(2 * SECOND)) {
    const started = performance.now();
    const { series } = JSON.parse(String(await cortex.get('/hosts/host0/probes/DISK_SPACE/series?since=6h')));
    slowest = Math.max(slowest, performance.now() - started);
    if (series.length !== 35 || series[0].times.length < BLOCK_MINUTES - 1) throw new Error('A chart lacks samples');
  }
  return slowest;
}

async function requireEveryHost(engine: Engine): Promise<void> {
  const [found] = await engine.query('count(count_over_time(probe_agent_uptime_seconds[3h]) >= 2)');
  if (Number(found?.value[1]) !== HOSTS) throw new Error(`The engine has both minutes of ${found?.value[1]} hosts`);
}

async function until(what: string, isDone: () => boolean | Promise<boolean>): Promise<void> {
  for (const end = performance.now() + PATIENCE_MS; !(await isDone()); await sleep(SECOND / 2)) {
    if (performance.now() > end) throw new Error(`Gave up waiting for ${what}`);
  }
}

function secondsSince(started: number): number {
  return (performance.now() - started) / SECOND;
}
