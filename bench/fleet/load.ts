// The load that the cortex's suites share. BENCH_HOSTS sets the size of the fleet, and BENCH_BATCHES that of a phase.
import { readFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE } from '../../src/base/text/quantity.ts';
import { BATCHED_SPAN_MS } from '../../src/store/results/compact-batches.ts';
import type { ReceivedBatch } from '../../src/store/results/write-received.ts';
import type { Store } from '../../src/store/store.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import { startBareReceiver } from './bare-receiver.ts';
import type { MeasuredCortex } from './cortex.ts';
import { LightHost } from './light-host.ts';
import { inParallel } from './simulated-host.ts';

export const HOSTS: number = Number(process.env.BENCH_HOSTS ?? byForm({ short: 240, full: 10_000 }));
export const NAMES: string[] = Array.from({ length: HOSTS }, (_, index) => `host${index}`);
/** A smaller fleet sends faster than once a minute, so that its batches arrive as those of this many hosts do. */
export const BATCHES_A_MINUTE: number = Math.max(HOSTS, 10_000);
/** The fewest batches in one phase. */
const BATCHES = Number(process.env.BENCH_BATCHES ?? byForm({ short: 720, full: 10_000 }));
/** The minutes that each host sends in one phase. */
export const MINUTES: number = Math.ceil(BATCHES / HOSTS);
/** The most batches that are under way. A steady batch that has to wait for its turn counts that time too. */
const AT_ONCE = 256;
/** Its multiples spread evenly between whole numbers. */
const SHUFFLE = (Math.sqrt(5) - 1) / 2;
const CONNECTING_AT_ONCE = 128;
const LARGEST_BATCH_MINUTES = 120;
const MAX_OPEN_FILES = Number(
  /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity,
);
/** A heartbeat takes a second connection. All hosts hold one, unless the limit of open files is too low for that. */
const HEARTBEATS = Math.max(0, Math.min(HOSTS, MAX_OPEN_FILES - HOSTS - 300));
export const MB_PER_MIB: number = 2 ** 20 / 1e6;

export type Pace = 'steady' | 'flat out';
export const PACES: Pace[] = ['steady', 'flat out'];

/** The embedded store compacts a host's results when it has this many minutes of them. */
export const EMBEDDED_CYCLE: number = BATCHED_SPAN_MS / MINUTE + 1;

/** A host, and the minutes that it has yet to send to be up to date. */
export interface Member {
  host: LightHost;
  behind: number;
}

/**
 * A host's results are compacted every `cycle` minutes, so in a fleet that has run for long, one host in `cycle` is due
 * each minute. That share starts nearly a whole cycle behind, for each of `phases`.
 */
export function makeFleet(cycle: number, phases: number): Member[] {
  // An agent runs such probes at the start of each minute.
  const minute = Math.floor(Date.now() / MINUTE) * MINUTE;
  return NAMES.map((name, index) => {
    const dueIn = 1 + (index % cycle);
    const behind = dueIn <= phases * MINUTES ? cycle - dueIn : 1;
    return { host: new LightHost(name, minute - (behind - 1) * MINUTE), behind };
  });
}

/** Stores all but each host's last minute as a cortex would have, in a batch for each minute. */
export function storeEarlierMinutes(store: Store, fleet: Member[]): void {
  for (let batches: ReceivedBatch[] | undefined; batches?.length !== 0; ) {
    batches = fleet.filter(({ behind }) => behind > 1).map(({ host }) => host.nextBatch(1));
    for (const member of fleet) member.behind = Math.max(1, member.behind - 1);
    if (!store.receive(batches)) throw new Error('The earlier minutes could not be stored');
  }
}

/** Connects the fleet, spread over the cortexes, and brings it up to date. */
export async function connect(fleet: Member[], cortexes: MeasuredCortex[]): Promise<void> {
  await inParallel(shuffled(fleet).entries(), CONNECTING_AT_ONCE, async ([index, { host, behind }]) => {
    await host.openSession(cortexes[index % cortexes.length].url);
    if (index < HEARTBEATS) void host.holdHeartbeats();
    for (let left = behind; left > 0; left -= LARGEST_BATCH_MINUTES)
      await host.send(Math.min(left, LARGEST_BATCH_MINUTES));
  });
}

/** Hosts with neighbouring names share pages of the store, so in the order of their names they would cost too little. */
function shuffled<Item>(items: Item[]): Item[] {
  const placed = items.map((item, index) => ({ item, place: (index * SHUFFLE) % 1 }));
  return placed.sort((a, b) => a.place - b.place).map(({ item }) => item);
}

/** Each host sends its next minutes, one to a batch. Gives the time that each batch took to be acknowledged. */
export async function send(hosts: LightHost[], minutes: number, pace: Pace): Promise<number[]> {
  const times: number[] = [];
  const turns = Array.from({ length: minutes }, () => shuffled(hosts)).flat();
  const previous = new Map<LightHost, Promise<void>>();
  const started = performance.now();
  await inParallel(turns.entries(), AT_ONCE, async ([index, host]) => {
    const due = pace === 'steady' ? started + (index * MINUTE) / BATCHES_A_MINUTE : performance.now();
    if (due > performance.now()) await sleep(due - performance.now());
    // An agent has one batch under way at a time.
    const sent = (previous.get(host) ?? Promise.resolve()).then(() => host.send(1));
    previous.set(host, sent);
    await sent;
    times.push(performance.now() - due);
  });
  return times;
}

/** The bare receiver's CPU for a host's minute, in ms, under as many hosts. They hold no heartbeats. */
export async function measureReceiver(cortex: MeasuredCortex): Promise<Record<Pace, number>> {
  const { url, subject, stop } = await startBareReceiver(cortex.state);
  const hosts = NAMES.map((name) => new LightHost(name, Date.now()));
  const measure = async (pace: Pace): Promise<number> => {
    const before = subject.cpuMs();
    const { length } = await send(hosts, MINUTES, pace);
    return (subject.cpuMs() - before) / length;
  };
  try {
    await inParallel(hosts, CONNECTING_AT_ONCE, (host) => host.openSession(url));
    // Not counted: Node compiles the code meanwhile.
    await measure('flat out');
    return { steady: await measure('steady'), 'flat out': await measure('flat out') };
  } finally {
    for (const host of hosts) host.leave();
    await stop();
  }
}

/** Thousands of stale probes or silent hosts would be measured along with the intake. */
export async function requireNoneLate(cortex: MeasuredCortex): Promise<void> {
  for (const kind of ['stale', 'silent']) {
    const { total } = JSON.parse(String(await cortex.get(`/problems?kind=${kind}&limit=1`)));
    if (total !== 0) throw new Error(`The cortex has ${total} problems of the kind ${kind}`);
  }
}

/** Times mean little when the load is above the number of cores. */
export function conditions(): Figure[] {
  return [
    { name: 'hosts that held a heartbeat open', value: HEARTBEATS },
    { name: "the machine's load average", value: loadavg()[0] },
  ];
}
