// The shipped kit for ten minutes, beside a Node that only runs an empty timer each second.
import { setTimeout as sleep } from 'node:timers/promises';
import { DAY, SECOND } from '../../src/text/quantity.ts';
import { BenchAgent } from '../agent.ts';
import type { Figure } from '../figure.ts';
import { emptyTimer } from '../processes.ts';

/** For the start, which parses the kit and takes the day's inventory, each in a child process. */
const START_MS = 20 * SECOND;
const SECONDS = Number(process.env.BENCH_SECONDS ?? 600);

export async function run(): Promise<Figure[]> {
  const agent = new BenchAgent();
  const node = emptyTimer();
  try {
    const daemon = await agent.start();
    await sleep(START_MS);
    const before = { own: daemon.cpuMs(), node: node.cpuMs(), written: daemon.bytesWritten() };
    await sleep(SECONDS * SECOND);
    const after = { own: daemon.cpuMs(), node: node.cpuMs(), written: daemon.bytesWritten() };
    if (agent.successes() < 8 * Math.floor(SECONDS / 60)) throw new Error('the agent did not store every run');
    const aDay = DAY / (SECONDS * SECOND);
    return [
      { name: 'CPU of the start', value: before.own, unit: 'ms' },
      { name: 'CPU after the start', value: (60 * (after.own - before.own)) / SECONDS, unit: 'ms/min' },
      {
        name: 'CPU after the start / empty timer',
        value: (after.own - before.own) / (after.node - before.node),
        atMost: 2,
      },
      { name: 'CPU with the start / empty timer', value: after.own / after.node },
      { name: 'RSS', value: daemon.memoryMiB('VmRSS'), unit: 'MiB' },
      {
        name: 'written to store and log files',
        value: (aDay * (after.written - before.written)) / 2 ** 20,
        unit: 'MiB/day',
      },
    ];
  } finally {
    await node.stop();
    await agent.remove();
  }
}
