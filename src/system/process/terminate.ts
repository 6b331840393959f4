import { constants, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../../base/errors.ts';
import type { ProcessEntry } from './process-table.ts';

/** Lists the processes that remain to be ended. */
export type ListProcesses = () => ProcessEntry[];

/** How long to wait after KILL: for a process that is stuck in the kernel or is another user's, and for any other. */
const STUCK_WAIT_MS = 2000;
const KILL_WAIT_MS = 20_000;
const LONGEST_PAUSE_MS = 100;
/** More processes than this get a lower priority, or they could leave the agent too little CPU to end them. */
const MANY_PROCESSES = 100;

/** Sends TERM, and KILL after `killAfterMs`, until none is left. Returns the number that would not die. */
export async function terminate(listProcesses: ListProcesses, killAfterMs: number): Promise<number> {
  const found = listProcesses();
  if (found.length > MANY_PROCESSES) for (const { pid } of found) lowerPriority(pid);
  // Signal by group, so that each process gets one TERM, including a child that started during the listing.
  for (const group of groupsOf(found)) {
    send(-group, 'SIGTERM');
    send(-group, 'SIGCONT');
  }
  // That listing may have taken seconds, so let the event loop notify systemd's watchdog.
  if (found.length > MANY_PROCESSES) await sleep(1);
  if ((await pollProcesses(listProcesses, (_, waitedMs) => waitedMs < killAfterMs)) === 0) return 0;
  return pollProcesses(listProcesses, (left, waitedMs) => {
    const dying = kill(left).filter(({ state }) => state !== 'D');
    return waitedMs < (dying.length > 0 ? KILL_WAIT_MS : STUCK_WAIT_MS);
  });
}

/** Sends KILL, and returns those that were ours to signal. */
export function kill(entries: ProcessEntry[]): ProcessEntry[] {
  for (const group of groupsOf(entries)) send(-group, 'SIGKILL');
  return entries.filter(({ pid }) => send(pid, 'SIGKILL'));
}

/** Polls while processes remain and `goOn` returns true. Returns the number that remain. */
export async function pollProcesses(
  listProcesses: ListProcesses,
  goOn: (left: ProcessEntry[], waitedMs: number) => boolean,
): Promise<number> {
  const start = performance.now();
  for (let pauseMs = 1; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    const before = performance.now();
    const left = listProcesses();
    const now = performance.now();
    if (left.length === 0 || !goOn(left, now - start)) return left.length;
    // Listing thousands of processes takes a while, so leave as much time again for the other probes.
    await sleep(Math.max(pauseMs, now - before));
  }
}

function lowerPriority(pid: number): void {
  try {
    setPriority(pid, constants.priority.PRIORITY_LOW);
  } catch {
    // It has gone, or is another user's.
  }
}

/** False if the process is not ours to signal. One that has already gone counts as signalled. */
function send(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch (error) {
    return errorCode(error) === 'ESRCH';
  }
}

/** Newest first, as they may be about to fork. Groups 0 and 1 are left out: kill(2) reads -0 and -1 as far more. */
function groupsOf(entries: ProcessEntry[]): Set<number> {
  return new Set(entries.flatMap(({ group }) => (group > 1 ? group : [])).reverse());
}
