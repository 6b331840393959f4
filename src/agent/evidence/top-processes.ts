import { setTimeout as sleep } from 'node:timers/promises';
import { counted, formatSize, SECOND } from '../../base/text/quantity.ts';
import type { Evidence } from '../../model/result.ts';
import type { Host } from '../../system/host/host.ts';
import { listPids, type Process, readProcess, readStatus, TICKS_PER_SECOND } from '../../system/host/processes.ts';

export type Resource = 'cpu' | 'load' | 'memory' | 'io';

const SHOWN = 5;
const BETWEEN_READINGS_MS = 500;
/** Reading /proc blocks the agent, so on a host with very many processes it stops after this long. */
const READING_MS = 300;

interface Reading {
  process: Process;
  at: number;
  /** Undefined if it may not be read. */
  value: number | undefined;
}

/** It shows the kernel's short name of each process, and never reads a command line or an environment. */
export async function topProcesses(host: Host, resource: Resource): Promise<Omit<Evidence, 'title'>> {
  const first = read(host, resource);
  if (resource !== 'memory') await sleep(BETWEEN_READINGS_MS);
  const last = resource === 'memory' ? first : read(host, resource);
  const uses = [...last.readings].flatMap(([key, { process, at, value = 0 }]) => {
    const before = first.readings.get(key);
    if (resource === 'memory') return { process, amount: value, isWaiting: false };
    const amount = before?.value === undefined ? 0 : ((value - before.value) * SECOND) / (at - before.at);
    // Such a process adds to the load, and its state can be read where its I/O cannot.
    const isWaiting = resource !== 'cpu' && [process.state, before?.process.state].includes('D');
    return { process, amount, isWaiting };
  });
  const busy = uses.filter(({ amount }) => amount > 0).sort((a, b) => b.amount - a.amount);
  const shown = new Set([...busy.slice(0, SHOWN), ...uses.filter(({ isWaiting }) => isWaiting).slice(0, SHOWN)]);
  const lines = [...shown].map(({ process, amount, isWaiting }) => {
    const use = [amount > 0 && describe(resource, amount), isWaiting && 'waiting for I/O'].filter(Boolean).join(', ');
    return `${process.comm} (pid ${process.pid}): ${use}`;
  });
  const hidden = [...last.readings.values()].filter(({ value }) => value === undefined).length;
  const notes = [
    host.peek('proc/1/stat') === undefined && "no right to see other users' processes",
    resource === 'io' && hidden > 0 && `no right to see the I/O of ${counted(hidden, 'process', 'processes')}`,
    last.unread > 0 && `${counted(last.unread, 'process', 'processes')} could not be read in time`,
    lines.length === 0 && 'none that could be seen was busy',
  ];
  return { lines, note: notes.filter(Boolean).join('; ') };
}

function read(host: Host, resource: Resource): { readings: Map<string, Reading>; unread: number } {
  const pids = listPids(host);
  const readings = new Map<string, Reading>();
  const until = performance.now() + READING_MS;
  for (const [index, pid] of pids.entries()) {
    const at = performance.now();
    if (at > until) return { readings, unread: pids.length - index };
    const process = readProcess(host, pid);
    if (process) readings.set(`${pid} ${process.startTicks}`, { process, at, value: measure(host, process, resource) });
  }
  return { readings, unread: 0 };
}

function measure(host: Host, process: Process, resource: Resource): number | undefined {
  if (resource === 'memory') return readStatus(host, process)?.rssBytes;
  if (resource !== 'io') return process.cpuTicks;
  const counters = host.peek(`proc/${process.pid}/io`)?.matchAll(/^(?:read|write)_bytes: (\d+)/gm);
  return counters && [...counters].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
}

function describe(resource: Resource, amount: number): string {
  if (resource === 'memory') return `${formatSize(amount)} resident`;
  if (resource === 'io') return `${formatSize(Math.round(amount))}/s`;
  return `${Math.round((amount / TICKS_PER_SECOND) * 100)}% of a core`;
}
