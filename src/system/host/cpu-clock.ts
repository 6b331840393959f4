import { libc } from '../libc.ts';
import type { Host } from './host.ts';

/** The nanoseconds that a process has spent on a CPU, or NaN if there is no such process. Any user may ask this of any process. */
export type CpuClock = (pid: number) => number;

const CPUCLOCK_SCHED = 2;

/** Undefined without libc, on an emulated kernel, and where the host's pids are not this process's own. */
export function cpuClock(host: Host): CpuClock | undefined {
  const samePids = new RegExp(`^NSpid:\\s+${process.pid}$`, 'm').test(host.peek('proc/self/status') ?? '');
  // The layout below is that of 64-bit, little-endian machines.
  if (!host.live || !samePids || (process.arch !== 'x64' && process.arch !== 'arm64')) return undefined;
  // An emulated kernel counts no forks, and keeps only coarse clocks.
  if (!/\nprocesses [1-9]/.test(host.peek('proc/stat') ?? '')) return undefined;
  const getTime = libc()?.library.func('int clock_gettime(int, void *)');
  if (getTime === undefined) return undefined;
  const time = new Uint32Array(new ArrayBuffer(16));
  // This is the clock that clock_getcpuclockid() would name.
  const clock: CpuClock = (pid) =>
    getTime((~pid << 3) | CPUCLOCK_SCHED, time) === 0 ? (time[0] ?? 0) * 1e9 + (time[2] ?? 0) : Number.NaN;
  // Where a sandbox refuses the call, every process would seem to have gone.
  return Number.isNaN(clock(1)) ? undefined : clock;
}
