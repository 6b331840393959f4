// The shipped kit for ten minutes: its CPU beside a Node that only runs an empty timer each second, and its writes.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundledNode } from '../../packaging/registry.ts';
import { DAY, SECOND } from '../../src/base/text/quantity.ts';
import { BenchAgent } from '../agent.ts';
import { Disk } from '../disk.ts';
import type { Figure } from '../figure.ts';
import { emptyTimer } from '../processes.ts';

/** For the start, which parses the kit and takes the day's inventory, each in a child process. */
const START_MS = 20 * SECOND;
const SECONDS = Number(process.env.BENCH_SECONDS ?? 600);
/** The kernel's default for how long written data waits in memory. */
const FLUSH_SECONDS = 30;

export async function run(): Promise<Figure[]> {
  const quiet = { 'default.yaml': readFileSync('etc/default.yaml', 'utf8'), 'local.yaml': 'log: { level: notice }' };
  const parts = await Promise.all([
    cpu(process.execPath, ''),
    cpu(bundledNode(), ' on the bundled Node'),
    writes(new BenchAgent(), 'written to the device'),
    writes(new BenchAgent(quiet), 'written to the device at log level notice'),
  ]);
  return parts.flat();
}

async function cpu(node: string, on: string): Promise<Figure[]> {
  const agent = new BenchAgent();
  const timer = emptyTimer(node);
  try {
    const daemon = await agent.start([], node);
    await sleep(START_MS);
    const before = { own: daemon.cpuMs(), timer: timer.cpuMs() };
    await sleep(SECONDS * SECOND);
    const after = { own: daemon.cpuMs(), timer: timer.cpuMs() };
    const rss = daemon.memoryMiB('VmRSS');
    checkWork(agent);
    const own = after.own - before.own;
    return [
      { name: `CPU of the start${on}`, value: before.own, unit: 'ms' },
      { name: `CPU after the start${on}`, value: (60 * own) / SECONDS, unit: 'ms/min' },
      { name: `CPU after the start${on} / empty timer`, value: own / (after.timer - before.timer), atMost: 2 },
      { name: `CPU with the start${on} / empty timer`, value: after.own / after.timer },
      { name: `RSS${on}`, value: rss, unit: 'MiB' },
    ];
  } finally {
    await timer.stop();
    await agent.remove();
  }
}

async function writes(agent: BenchAgent, name: string): Promise<Figure[]> {
  const disk = new Disk(agent.state);
  try {
    await agent.start();
    await sleep(START_MS);
    const before = disk.flush();
    const rounds = Math.ceil(SECONDS / FLUSH_SECONDS);
    let after = before;
    for (let round = 0; round < rounds; round++) {
      await sleep(FLUSH_SECONDS * SECOND);
      after = disk.flush();
    }
    checkWork(agent);
    const aDay = DAY / (rounds * FLUSH_SECONDS * SECOND);
    return [{ name, value: (aDay * (after - before)) / 2 ** 20, unit: 'MiB/day' }];
  } finally {
    disk.remove();
    await agent.remove();
  }
}

function checkWork(agent: BenchAgent): void {
  if (agent.successes() < 8 * Math.floor(SECONDS / 60)) throw new Error('the agent did not store every run');
}
