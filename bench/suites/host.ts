// The eight host built-ins each second, stored and logged, beside collectd and node_exporter in the same seconds.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { needPackages } from '../../test/support/debian.ts';
import { writeFiles } from '../../test/support/files.ts';
import type { Figure } from '../figure.ts';
import { freePort, Subject } from '../processes.ts';

const WARM_UP_SECONDS = 20;
const SECONDS = Number(process.env.BENCH_SECONDS ?? 90);
const BUILTINS = ['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'DISK_IO', 'NETWORK', 'PROCESS_COUNT', 'UPTIME'];
const COLLECTD_PLUGINS = ['cpu', 'load', 'memory', 'df', 'disk', 'interface', 'processes', 'uptime', 'csv'];
const EXPORTER_COLLECTORS = ['cpu', 'loadavg', 'meminfo', 'filesystem', 'diskstats', 'netdev', 'processes', 'stat'];

export async function run(): Promise<Figure[]> {
  needPackages('collectd-core', 'prometheus-node-exporter');
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-bench-'));
  writeFiles(dir, {
    'kit/default.yaml': `probes:\n${BUILTINS.map((name) => `  ${name}: { every: 1s }\n`).join('')}`,
    'collectd.conf': [
      `Hostname "bench"\nFQDNLookup false\nInterval 1\nBaseDir "${dir}"\nPIDFile "${dir}/collectd.pid"`,
      ...COLLECTD_PLUGINS.map((plugin) => `LoadPlugin ${plugin}`),
      `<Plugin csv>\nDataDir "${dir}/csv"\n</Plugin>\n`,
    ].join('\n'),
  });
  const folders = ['--config', join(dir, 'kit'), '--state', join(dir, 'state')];
  const address = `127.0.0.1:${await freePort()}`;
  const subjects = {
    agent: new Subject(process.execPath, ['dist/probe-agent.js', 'run', ...folders]),
    collectd: new Subject('/usr/sbin/collectd', ['-f', '-C', join(dir, 'collectd.conf')]),
    exporter: new Subject('prometheus-node-exporter', [
      `--web.listen-address=${address}`,
      '--web.disable-exporter-metrics',
      '--collector.disable-defaults',
      ...EXPORTER_COLLECTORS.map((name) => `--collector.${name}`),
    ]),
    node: new Subject(process.execPath, ['-e', 'setInterval(() => {}, 1000)']),
  };
  const { agent, collectd, exporter, node } = subjects;
  try {
    await sleep(2000);
    await scrapeEachSecond(address, WARM_UP_SECONDS);
    const before = [agent, collectd, exporter].map((subject) => subject.cpuMs());
    await scrapeEachSecond(address, SECONDS);
    const [own, ofCollectd, ofExporter] = [agent, collectd, exporter].map(
      (subject, index) => (subject.cpuMs() - before[index]) / SECONDS,
    );
    checkWorkWasDone(dir, folders);
    return [
      { name: 'CPU of the agent', value: own, unit: 'ms/s' },
      { name: 'CPU of collectd', value: ofCollectd, unit: 'ms/s' },
      { name: 'CPU of node_exporter', value: ofExporter, unit: 'ms/s' },
      { name: 'CPU, agent / collectd', value: own / ofCollectd, atMost: 1 },
      { name: 'RSS of the agent', value: agent.memoryMiB('VmRSS'), unit: 'MiB' },
      { name: 'RSS, agent / idle Node', value: agent.memoryMiB('VmRSS') / node.memoryMiB('VmRSS'), atMost: 1.9 },
      { name: 'RssAnon, agent / node_exporter', value: agent.memoryMiB('RssAnon') / exporter.memoryMiB('RssAnon') },
    ];
  } finally {
    await Promise.all(Object.values(subjects).map((subject) => subject.stop()));
    rmSync(dir, { recursive: true });
  }
}

async function scrapeEachSecond(address: string, seconds: number): Promise<void> {
  const start = performance.now();
  for (let second = 1; second <= seconds; second++) {
    await (await fetch(`http://${address}/metrics`, { headers: { 'accept-encoding': 'identity' } })).text();
    await sleep(start + second * 1000 - performance.now());
  }
}

/** A program that does nothing is cheap too. */
function checkWorkWasDone(dir: string, folders: string[]): void {
  const lines = execFileSync(process.execPath, ['dist/probe-agent.js', 'checkpoints', '--json', ...folders]);
  const busy = `${lines}`.split('\n').filter((line) => line !== '' && JSON.parse(line).count >= SECONDS);
  if (busy.length < BUILTINS.length) throw new Error(`the agent did not store every run:\n${lines}`);
  if (readdirSync(join(dir, 'csv/bench')).length < BUILTINS.length) throw new Error('collectd wrote too little');
}
