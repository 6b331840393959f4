// The eight host built-ins each second, stored and logged, beside collectd and node_exporter in the same seconds:
// on this host as it is, and again with 2,000 more processes and 200 more mounts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundledNode } from '../../packaging/registry.ts';
import { needPackages } from '../../test/support/debian.ts';
import { BenchAgent } from '../agent.ts';
import type { Figure } from '../figure.ts';
import { emptyTimer, freePort, Subject } from '../processes.ts';

const WARM_UP_SECONDS = 20;
/** Long enough to include the store's upkeep, which comes every five minutes. */
const SECONDS = Number(process.env.BENCH_SECONDS ?? 300);
const BUILTINS = ['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'DISK_IO', 'NETWORK', 'PROCESS_COUNT', 'UPTIME'];
const COLLECTD_PLUGINS = ['cpu', 'load', 'memory', 'df', 'disk', 'interface', 'processes', 'uptime', 'csv'];
const EXPORTER_COLLECTORS = ['cpu', 'loadavg', 'meminfo', 'filesystem', 'diskstats', 'netdev', 'processes', 'stat'];
const CROWD = `set -e
for i in $(seq 200); do mkdir "$1/$i"; mount -t tmpfs -o size=1m "disk$i" "$1/$i"; done
for i in $(seq 2000); do sleep 3600 >/dev/null & done
echo ready; wait`;

interface Cost {
  cpuMs: number;
  rss: number;
  anon: number;
}

/** The agent, and an idle Node of the same version. */
interface OnNode {
  agent: Cost;
  idle: Cost;
}

interface Comparison {
  collectd: Cost;
  exporter: Cost;
  here: OnNode;
  bundled: OnNode;
}

export async function run(): Promise<Figure[]> {
  needPackages('collectd-core', 'prometheus-node-exporter');
  const plain = await compare([]);
  const crowded = await onCrowdedHost(compare);
  return [
    ...figures(plain, '', 'collectd', plain.collectd.cpuMs),
    ...figures(crowded, 'crowded: ', 'better peer', Math.min(crowded.collectd.cpuMs, crowded.exporter.cpuMs)),
  ];
}

function figures(
  { collectd, exporter, here, bundled }: Comparison,
  note: string,
  peer: string,
  peerMs: number,
): Figure[] {
  const own = ({ agent, idle }: OnNode, on: string): Figure[] => [
    { name: `${note}CPU of agent${on}`, value: agent.cpuMs, unit: 'ms/s' },
    { name: `${note}CPU, agent${on} / ${peer}`, value: agent.cpuMs / peerMs, atMost: 0.7 },
    { name: `${note}RSS of agent${on}`, value: agent.rss, unit: 'MiB' },
    { name: `${note}RSS, agent${on} / idle Node`, value: agent.rss / idle.rss, atMost: 1.8 },
    { name: `${note}RssAnon, agent${on} / node_exporter`, value: agent.anon / exporter.anon, atMost: 3 },
  ];
  return [
    { name: `${note}CPU of collectd`, value: collectd.cpuMs, unit: 'ms/s' },
    { name: `${note}RSS of collectd`, value: collectd.rss, unit: 'MiB' },
    { name: `${note}CPU of node_exporter`, value: exporter.cpuMs, unit: 'ms/s' },
    ...own(here, ''),
    ...own(bundled, ' on the bundled Node'),
  ];
}

async function compare(wrapper: string[]): Promise<Comparison> {
  const kit = { 'default.yaml': `probes:\n${BUILTINS.map((name) => `  ${name}: { every: 1s }\n`).join('')}` };
  const [agent, packaged] = [new BenchAgent(kit), new BenchAgent(kit)];
  const node = bundledNode();
  const settings = join(agent.dir, 'collectd.conf');
  writeFileSync(settings, collectdSettings(agent.dir));
  const address = `127.0.0.1:${await freePort()}`;
  const peers = [
    new Subject([...wrapper, '/usr/sbin/collectd', '-f', '-C', settings]),
    new Subject([
      ...wrapper,
      'prometheus-node-exporter',
      `--web.listen-address=${address}`,
      '--web.disable-exporter-metrics',
      '--collector.disable-defaults',
      ...EXPORTER_COLLECTORS.map((name) => `--collector.${name}`),
    ]),
    emptyTimer(),
    emptyTimer(node),
  ];
  try {
    const subjects = [await agent.start(wrapper), await packaged.start(wrapper, node), ...peers];
    await sleep(2000);
    await scrapeEachSecond(address, WARM_UP_SECONDS);
    const before = subjects.map((subject) => subject.cpuMs());
    await scrapeEachSecond(address, SECONDS);
    const [own, ownBundled, collectd, exporter, idle, idleBundled] = subjects.map((subject, index) => ({
      cpuMs: (subject.cpuMs() - before[index]) / SECONDS,
      rss: subject.memoryMiB('VmRSS'),
      anon: subject.memoryMiB('RssAnon'),
    }));
    if (Math.min(agent.successes(), packaged.successes()) < SECONDS * BUILTINS.length)
      throw new Error('the agent did not store every run');
    if (readdirSync(join(agent.dir, 'csv/bench')).length < BUILTINS.length)
      throw new Error('collectd wrote too little');
    return { collectd, exporter, here: { agent: own, idle }, bundled: { agent: ownBundled, idle: idleBundled } };
  } finally {
    await Promise.all(peers.map((peer) => peer.stop()));
    await Promise.all([agent.remove(), packaged.remove()]);
  }
}

function collectdSettings(dir: string): string {
  return [
    `Hostname "bench"\nFQDNLookup false\nInterval 1\nBaseDir "${dir}"\nPIDFile "${dir}/collectd.pid"`,
    ...COLLECTD_PLUGINS.map((plugin) => `LoadPlugin ${plugin}`),
    `<Plugin csv>\nDataDir "${dir}/csv"\n</Plugin>\n`,
  ].join('\n');
}

async function scrapeEachSecond(address: string, seconds: number): Promise<void> {
  const start = performance.now();
  for (let second = 1; second <= seconds; second++) {
    await (await fetch(`http://${address}/metrics`, { headers: { 'accept-encoding': 'identity' } })).text();
    await sleep(Math.max(0, start + second * 1000 - performance.now()));
  }
}

/** The mounts are in a namespace of their own, which `work` enters through the wrapper that it is given. */
async function onCrowdedHost<Value>(work: (wrapper: string[]) => Promise<Value>): Promise<Value> {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  const crowd = spawn('unshare', ['--mount', '--pid', '--fork', '--kill-child', 'sh', '-c', CROWD, 'crowd', dir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(crowd, 'close');
  try {
    await Promise.race([once(crowd.stdout, 'data'), closed]);
    if (crowd.exitCode !== null) throw new Error('the mounts could not be made; this suite needs root');
    return await work(['nsenter', `--target=${crowd.pid}`, '--mount']);
  } finally {
    crowd.kill('SIGKILL');
    await closed;
    rmSync(dir, { recursive: true });
  }
}
