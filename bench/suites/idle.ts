// The shipped kit: its CPU beside a Node that only runs an empty timer each second, and its writes beside the release's.
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../src/base/text/quantity.ts';
import { RELEASED_COMMIT, releasedProgram } from '../../test/support/released.ts';
import { BenchAgent } from '../agent.ts';
import { bytesADay } from '../device-writes.ts';
import type { Figure } from '../figure.ts';
import { byForm } from '../form.ts';
import { emptyTimer } from '../processes.ts';

/** For the start, which parses the kit and takes the day's inventory, each in a child process. */
const START_MS = byForm({ short: 10, full: 20 }) * SECOND;
/** Whole minutes, since the probes run once in each. The short form has no time for one. */
const SECONDS = Number(process.env.BENCH_SECONDS ?? byForm({ short: 0, full: 240 }));
const HOURS = byForm({ short: 6, full: 24 });

export async function run(): Promise<Figure[]> {
  const released = releasedProgram();
  return (await Promise.all([cpu(), writes(released)])).flat();
}

async function cpu(): Promise<Figure[]> {
  const agent = new BenchAgent();
  const timer = emptyTimer();
  try {
    const daemon = await agent.start();
    await sleep(START_MS);
    const before = { own: daemon.cpuMs(), timer: timer.cpuMs() };
    await sleep(SECONDS * SECOND);
    const after = { own: daemon.cpuMs(), timer: timer.cpuMs() };
    const start: Figure[] = [
      { name: 'CPU of the start', value: before.own, unit: 'ms' },
      { name: 'RSS', value: daemon.memoryMiB('VmRSS'), unit: 'MiB' },
    ];
    if (agent.successes() < 8 * (1 + Math.floor(SECONDS / 60))) throw new Error('the agent did not store every run');
    if (SECONDS === 0) return start;
    const own = after.own - before.own;
    return [
      ...start,
      { name: 'CPU after the start', value: (60 * own) / SECONDS, unit: 'ms/min' },
      { name: 'CPU after the start / empty timer', value: own / (after.timer - before.timer), atMost: 2 },
      { name: 'CPU with the start / empty timer', value: after.own / after.timer },
    ];
  } finally {
    await timer.stop();
    await agent.remove();
  }
}

async function writes(released: string): Promise<Figure[]> {
  const programs = [resolve('dist/probe-agent.js'), released];
  const [own, before] = await Promise.all(programs.map((program) => bytesADay(program, HOURS)));
  return [
    { name: 'written to the device', value: own / 2 ** 20, unit: 'MiB/day' },
    { name: `written to the device by ${RELEASED_COMMIT}`, value: before / 2 ** 20, unit: 'MiB/day' },
    { name: `written to the device / ${RELEASED_COMMIT}`, value: own / before, atMost: 0.33 },
  ];
}
