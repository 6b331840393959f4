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
import { enrol } from '../fleet/enrolment.ts';
import type { LightHost } from '../fleet/light-host.ts';
import { connect, EMBEDDED_CYCLE, HOSTS, MB_PER_MIB, makeFleet, NAMES, send } from '../fleet/load.ts';
import { packedBytesPerSample } from '../fleet/moved-blocks.ts';
import { Measured } from '../processes.ts';

const PATIENCE_MS = 10 * MINUTE;

export async function run(): Promise<Figure[]> {
  const { held, moved } = packedBytesPerSample();
  const engine = await startVictoriaMetrics();
  const fleet = makeFleet(EMBEDDED_CYCLE, 1);
  const hosts = fleet.map(({ host }) => host);
  let cortex: MeasuredCortex | undefined;
  try {
    cortex = await startCortex((state) => enrol(state, NAMES), metricsStoreYaml(engine));
    const started = cortex;
    await connect(fleet, [cortex]);
    await until('the first minute to reach the engine', () => isAllSent(started));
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

async function measureMinute(cortex: MeasuredCortex, engine: Engine, hosts: LightHost[]): Promise<Figure[]> {
  const victoria = new Measured(engine.pid());
  const clocks = (): number[] => [cortex.subject.mainThreadMs(), cortex.subject.cpuMs(), victoria.cpuMs()];
  const [before, started] = [clocks(), performance.now()];
  let isOver = false;
  const work = async (): Promise<number[]> => {
    await send(hosts, 1, 'flat out');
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
    "the cortex's main thread": thread / 60,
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
function hasMoved({ state }: MeasuredCortex, hosts: LightHost[]): boolean {
  const store = Store.read(state);
  const name = hosts.findLast((_, index) => index % EMBEDDED_CYCLE === 0)?.name ?? '';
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
    if (series.length !== 35 || series[0].times.length < EMBEDDED_CYCLE - 1) throw new Error('A chart lacks samples');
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
