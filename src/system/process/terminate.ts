import { constants, setPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../../base/errors.ts';
import type { ProcessEntry } from './process-table.ts';

/** Looks afresh for the processes that have to go. */
export type ListProcesses = () => ProcessEntry[];

/** How long KILL gets for a process that is stuck in the kernel or is another user's, and for any other. */
const STUCK_WAIT_MS = 2000;
const KILL_WAIT_MS = 20_000;
const LONGEST_PAUSE_MS = 100;
/** So many busy processes leave the agent too little of the processor to end them. */
const HORDE = 100;

/** Sends TERM, and KILL after `killAfterMs`, until none is left. Answers with the number that would not die. */
export async function terminate(survey: ListProcesses, killAfterMs: number): Promise<number> {
  const found = survey();
  if (found.length > HORDE) for (const { pid } of found) demote(pid);
  // By group, so that each gets one TERM, also a child that is born during the survey.
  for (const group of groupsOf(found)) {
    send(-group, 'SIGTERM');
    send(-group, 'SIGCONT');
  }
  // That survey may have taken seconds, and the watchdog wants feeding.
  if (found.length > HORDE) await sleep(1);
  if ((await pollProcesses(survey, (_, waitedMs) => waitedMs < killAfterMs)) === 0) return 0;
  return pollProcesses(survey, (left, waitedMs) => {
    const dying = kill(left).filter(({ state }) => state !== 'D');
    return waitedMs < (dying.length > 0 ? KILL_WAIT_MS : STUCK_WAIT_MS);
  });
}

/** Sends KILL, and answers with those that were ours to signal. */
export function kill(entries: ProcessEntry[]): ProcessEntry[] {
  for (const group of groupsOf(entries)) send(-group, 'SIGKILL');
  return entries.filter(({ pid }) => send(pid, 'SIGKILL'));
}

/** Surveys again and again, while some are left and `goOn` says so. Answers with the number left. */
export async function pollProcesses(
  survey: ListProcesses,
  goOn: (left: ProcessEntry[], waitedMs: number) => boolean,
): Promise<number> {
  const start = performance.now();
  for (let pauseMs = 1; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    const before = performance.now();
    const left = survey();
    const now = performance.now();
    if (left.length === 0 || !goOn(left, now - start)) return left.length;
    // Surveying thousands takes a while, and the other probes need their share of the time.
    await sleep(Math.max(pauseMs, now - before));
  }
}

function demote(pid: number): void {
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

/** The newest come first, as they are the ones that may be about to fork. To kill(2), -0 and -1 mean far more. */
function groupsOf(entries: ProcessEntry[]): Set<number> {
  return new Set(entries.flatMap(({ group }) => (group > 1 ? group : [])).reverse());
}
