import type { Host } from './host.ts';
import { peekNetwork } from './interfaces.ts';

/** Clock ticks since boot, over all CPUs. */
export interface CpuTimes {
  user: number;
  system: number;
  idle: number;
  iowait: number;
  steal: number;
}

export function readCpuTimes(host: Host): CpuTimes {
  const columns = /^cpu +(\d+(?: +\d+){3,})/m.exec(host.read('proc/stat'))?.[1];
  if (columns === undefined) throw host.malformed('proc/stat', 'has no "cpu" line');
  // The kernel counts guest time inside user time, so the last two columns are left out.
  const [user = 0, nice = 0, system = 0, idle = 0, iowait = 0, irq = 0, softirq = 0, steal = 0] = numbers(columns);
  return { user: user + nice, system: system + irq + softirq, idle, iowait, steal };
}

export function readLoad(host: Host): { load1: number; load5: number; load15: number } {
  const match = /^\s*(\d+(?:\.\d*)?) +(\d+(?:\.\d*)?) +(\d+(?:\.\d*)?)/.exec(host.read('proc/loadavg'));
  if (match === null) throw host.malformed('proc/loadavg', 'does not start with three numbers');
  return { load1: Number(match[1]), load5: Number(match[2]), load15: Number(match[3]) };
}

export function readUptime(host: Host): number {
  const seconds = Number.parseFloat(host.read('proc/uptime'));
  if (!(seconds >= 0)) throw host.malformed('proc/uptime', 'does not start with a number');
  return seconds;
}

/** In bytes. */
export interface Memory {
  total: number;
  available: number;
  swapTotal: number;
  swapFree: number;
}

export function readMemory(host: Host): Memory {
  const text = `\n${host.read('proc/meminfo')}`;
  const bytes = (key: string, otherwise = Number.NaN): number => {
    const at = text.indexOf(key);
    return at < 0 ? otherwise : Number.parseInt(text.slice(at + key.length, at + key.length + 32), 10) * 1024;
  };
  const total = bytes('\nMemTotal:');
  let available = bytes('\nMemAvailable:');
  // Kernels before 3.14 and some containers do not estimate it.
  if (Number.isNaN(available)) {
    available = bytes('\nMemFree:') + bytes('\nBuffers:', 0) + bytes('\nCached:', 0) + bytes('\nSReclaimable:', 0);
  }
  if (!(total > 0 && available >= 0)) throw host.malformed('proc/meminfo', 'lacks MemTotal or MemFree');
  return {
    total,
    // In a container it can be the whole machine's.
    available: Math.min(available, total),
    swapTotal: bytes('\nSwapTotal:', 0),
    swapFree: bytes('\nSwapFree:', 0),
  };
}

/** The share of the last minute in which some tasks, or all, were stalled for want of a resource. */
export function readPressure(host: Host, resource: string): { some?: number; full?: number } {
  const file = `proc/pressure/${resource}`;
  const lines = [...host.read(file).matchAll(/^(some|full) \S+ avg60=(\d+\.?\d*)/gm)];
  if (lines.length === 0) throw host.malformed(file, 'has no "some" line');
  return Object.fromEntries(lines.map(([, kind, share]) => [kind, Number(share)]));
}

/** The counters of each wanted device, by its name, in the order of the file's columns. */
export type Counters = Map<string, number[]>;

export function readDiskCounters(host: Host, wanted: (device: string) => boolean): Counters {
  return counters(host.read('proc/diskstats'), /^ *\d+ +\d+ +(\S+) (.*)/gm, wanted);
}

export function readInterfaceCounters(host: Host, wanted: (name: string) => boolean): Counters {
  const text = (host.root === '/' ? undefined : peekNetwork(host, 'dev')) ?? host.read('proc/net/dev');
  return counters(text, /^ *([^\s:]+):(.*)/gm, wanted);
}

function counters(text: string, line: RegExp, wanted: (name: string) => boolean): Counters {
  const found: Counters = new Map();
  for (let match = line.exec(text); match !== null; match = line.exec(text)) {
    const name = match[1] ?? '';
    if (wanted(name)) found.set(name, numbers(match[2] ?? ''));
  }
  return found;
}

function numbers(columns: string): number[] {
  return (columns.match(/\S+/g) ?? []).map(Number);
}
