import { closeSync, openSync, writeSync } from 'node:fs';
import { childrenOf, readKernelFile } from './process-table.ts';

const FRESH_MS = 1000;
/** Bounds the search below a program that forks without end. */
const MAX_EARLY_PROCESSES = 100;

let counterFile: string | undefined;
let latest = { kills: 0, at: Number.NEGATIVE_INFINITY };

/** Makes the kernel pick this process and its future children before the agent, when memory runs out. */
export function offerToOomKiller(pid: number): void {
  let fd: number | undefined;
  try {
    fd = openSync(`/proc/${pid}/oom_score_adj`, 'w');
    writeSync(fd, '1000');
  } catch {
    // It has already ended, or it is setuid.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/**
 * Does the same for a program that has just started, and for the children that it has forked since. It cannot inherit
 * the score instead: the agent would have to carry that itself during the start, and could then be the one killed.
 */
export function offerNewProgramToOomKiller(pid: number): void {
  offerToOomKiller(pid);
  // This file ends with the newest pid of all.
  if (readKernelFile('/proc/loadavg')?.endsWith(` ${pid}\n`)) return;
  // A parent's score is raised before its children are listed, so each child is either listed or inherits it.
  const found = childrenOf(pid);
  for (const child of found) {
    offerToOomKiller(child);
    if (found.length < MAX_EARLY_PROCESSES) found.push(...childrenOf(child));
  }
}

/** How many processes the kernel has killed for memory: in our control group if that is known, else on the host. */
export function oomKills(): number {
  counterFile ??= counterFiles(readKernelFile('/proc/self/cgroup') ?? '').find(
    (file) => readCounter(file) !== undefined,
  );
  latest = { kills: readCounter(counterFile ?? '/proc/vmstat') ?? 0, at: performance.now() };
  return latest.kills;
}

/** As `oomKills`, but up to a second old, which spares most runs the reading. */
export function recentOomKills(): number {
  return performance.now() - latest.at < FRESH_MS ? latest.kills : oomKills();
}

/** The files that may count kills, the most specific first, from the text of /proc/self/cgroup. */
export function counterFiles(cgroups: string): string[] {
  const v1 = /^\d+:(?=(?:[^:\n]*,)?memory[,:])[^:\n]*:(.*)$/m.exec(cgroups)?.[1];
  const v2 = /^0::(.*)$/m.exec(cgroups)?.[1];
  return [
    ...(v1 === undefined ? [] : [`/sys/fs/cgroup/memory${v1}/memory.oom_control`]),
    ...(v2 === undefined ? [] : [`/sys/fs/cgroup${v2}/memory.events`]),
    '/proc/vmstat',
  ];
}

function readCounter(file: string): number | undefined {
  const kills = /^oom_kill (\d+)$/m.exec(readKernelFile(file) ?? '')?.[1];
  return kills === undefined ? undefined : Number(kills);
}
