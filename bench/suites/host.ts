// The eight host built-ins each second, stored and logged, on the bundled Node. Netdata and an idle Node run in the
// same seconds. Then the agent runs again, with 2,000 more processes and 200 more mounts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { needPackages } from '../../test/support/debian.ts';
import { BenchAgent } from '../agent.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import { Netdata } from '../netdata.ts';
import { emptyTimer, type Measured, type Subject } from '../processes.ts';

const WARM_UP_SECONDS = byForm({ short: 13, full: 20 });
/** The full form includes the store's upkeep, which comes every five minutes, and is a large part of the cost. */
const SECONDS = Number(process.env.BENCH_SECONDS ?? byForm({ short: 13, full: 300 }));
const CROWDED_SECONDS = byForm({ short: 5, full: 40 });
const BUILTINS = ['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'DISK_IO', 'NETWORK', 'PROCESS_COUNT', 'UPTIME'];
const KIT = { 'default.yaml': `probes:\n${BUILTINS.map((name) => `  ${name}: { every: 1s }\n`).join('')}` };
/** What Netdata has for them, apart from the load, which it reads only every five seconds. */
const CHARTS = [
  'system.cpu',
  'system.ram',
  'disk_space._',
  'system.io',
  'net.eth0',
  'system.processes',
  'system.uptime',
];
const [CROWD_PROCESSES, CROWD_MOUNTS] = [2000, 200];

/** One interface that leads nowhere, as the other end of the pair is a link that neither program measures by default. */
const NETWORK = `mount -t sysfs sysfs /sys
ip link add eth0 type veth peer name veth0
for link in lo eth0 veth0; do ip link set "$link" up; done`;
const CROWD = `for i in $(seq ${CROWD_MOUNTS}); do mkdir "$1/$i"; mount -t tmpfs -o size=1m "disk$i" "$1/$i"; done
for i in $(seq ${CROWD_PROCESSES}); do sleep 3600 >/dev/null & done`;

interface Cost {
  cpuMs: number;
  rss: number;
  anon: number;
}

export async function run(): Promise<Figure[]> {
  needPackages('iproute2');
  const [agent, netdata, idle] = await inNamespaces(NETWORK, besideNetdata);
  const crowded = await inNamespaces(`${NETWORK}\n${CROWD}`, onCrowdedHost);
  return [
    { name: 'CPU of agent', value: agent.cpuMs, unit: 'ms/s' },
    { name: 'CPU of Netdata', value: netdata.cpuMs, unit: 'ms/s' },
    { name: 'CPU, agent / Netdata', value: agent.cpuMs / netdata.cpuMs, atMost: 1 },
    { name: 'RSS of agent', value: agent.rss, unit: 'MiB' },
    { name: 'RSS of Netdata', value: netdata.rss, unit: 'MiB' },
    { name: 'RSS, agent / idle Node', value: agent.rss / idle.rss, atMost: 1.5 },
    { name: 'private memory of agent', value: agent.anon, unit: 'MiB' },
    { name: 'private memory of Netdata', value: netdata.anon, unit: 'MiB' },
    { name: 'private memory, agent / Netdata', value: agent.anon / netdata.anon, atMost: 0.75 },
    { name: 'crowded: CPU of agent', value: crowded.cpuMs, unit: 'ms/s' },
    { name: 'crowded: private memory of agent', value: crowded.anon, unit: 'MiB' },
    { name: 'private memory, crowded / uncrowded agent', value: crowded.anon / agent.anon, atMost: 1.5 },
  ];
}

async function besideNetdata(wrapper: string[]): Promise<Cost[]> {
  const agent = new BenchAgent(KIT);
  const netdata = new Netdata(join(agent.dir, 'netdata'), wrapper);
  const idle = emptyTimer();
  try {
    const costs = await costsOf([await agent.start(wrapper), netdata, idle], SECONDS);
    checkAgent(agent, SECONDS);
    for (const chart of CHARTS) {
      if ((await netdata.storedSeconds(chart, SECONDS)) < 0.9 * SECONDS)
        throw new Error(`Netdata stored too little of ${chart}`);
    }
    return costs;
  } finally {
    await Promise.all([netdata.stop(), idle.stop()]);
    await agent.remove();
  }
}

async function onCrowdedHost(wrapper: string[]): Promise<Cost> {
  const agent = new BenchAgent(KIT);
  try {
    const [cost] = await costsOf([await agent.start(wrapper)], CROWDED_SECONDS);
    checkAgent(agent, CROWDED_SECONDS);
    const samples = latestSamples(agent);
    const mounts = samples.filter(({ name }) => name === 'size_bytes').length;
    const processes = samples.find(({ name }) => name === 'processes')?.value ?? 0;
    if (mounts < CROWD_MOUNTS || processes < CROWD_PROCESSES)
      throw new Error(`the agent saw only ${mounts} mounts and ${processes} processes`);
    return cost;
  } finally {
    await agent.remove();
  }
}

/** Memory is read each second. It counts with its mean or its last reading, whichever is higher. */
async function costsOf(subjects: Subject[], seconds: number): Promise<Cost[]> {
  await sleep(WARM_UP_SECONDS * 1000);
  const groups = subjects.map((subject) => [subject, ...subject.helpers()]);
  const readings = groups.map((group) => [readingOf(group)]);
  const start = performance.now();
  for (let second = 1; second <= seconds; second++) {
    await sleep(start + second * 1000 - performance.now());
    for (const [index, group] of groups.entries()) readings[index].push(readingOf(group));
  }
  return readings.map((own) => {
    const [first, last] = [own[0], own[seconds]];
    const memory = (field: keyof Cost) => Math.max(last[field], sum(own.map((each) => each[field])) / own.length);
    return { cpuMs: (last.cpuMs - first.cpuMs) / seconds, rss: memory('rss'), anon: memory('anon') };
  });
}

function readingOf(group: Measured[]): Cost {
  return {
    cpuMs: sum(group.map((each) => each.cpuMs())),
    rss: sum(group.map((each) => each.memoryMiB('VmRSS'))),
    anon: sum(group.map((each) => each.memoryMiB('RssAnon'))),
  };
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function checkAgent(agent: BenchAgent, seconds: number): void {
  if (agent.successes() < (seconds + WARM_UP_SECONDS / 2) * BUILTINS.length)
    throw new Error('the agent did not store every run');
}

function latestSamples(agent: BenchAgent): { name: string; value: number }[] {
  const lines = agent.command('status', '--json').trim().split('\n');
  return lines.flatMap((line) => JSON.parse(line).samples ?? []);
}

/** Runs `setUp` in new network and mount namespaces, which `work` enters through the wrapper that it is given. */
async function inNamespaces<Value>(setUp: string, work: (wrapper: string[]) => Promise<Value>): Promise<Value> {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const script = `${setUp}\necho ready; exec sleep 3600`;
  const flags = ['--net', '--mount', '--pid', '--fork', '--kill-child'];
  const holder = spawn('unshare', [...flags, 'sh', '-ec', script, 'set-up', dir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(holder, 'close');
  try {
    await Promise.race([once(holder.stdout, 'data'), closed]);
    if (holder.exitCode !== null) throw new Error('the namespaces could not be set up; this suite needs root');
    return await work(['nsenter', `--target=${holder.pid}`, '--net', '--mount']);
  } finally {
    holder.kill('SIGKILL');
    await closed;
    rmSync(dir, { recursive: true });
  }
}
