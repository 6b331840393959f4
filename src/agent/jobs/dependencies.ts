import type { Probe } from '../../model/config.ts';
import type { Result } from '../../model/result.ts';
import { periodAt } from '../../model/schedule/due.ts';
import { previousTime } from '../../model/schedule/schedule.ts';

/** How a probe's last run ended. */
export interface LastRun {
  outcome: Result['outcome'];
  endedAt: number;
}

/** A result may be recorded long after its run ended, if the agent was down by then. */
export function lastRunOf({ outcome, time, duration_ms }: Result): LastRun {
  return { outcome, endedAt: Date.parse(time) + duration_ms };
}

/** What `after` is decided from. */
export interface DependencyFacts {
  /** Undefined for one that is off. */
  probe(name: string): Probe | undefined;
  lastRun(name: string): LastRun | undefined;
  /** Whether it runs or waits now. */
  isActive(name: string): boolean;
  bootTime: number;
}

export type Readiness = { kind: 'ready' } | { kind: 'waiting' | 'blocked'; reason: string };

const ENDINGS: Record<Exclude<Result['outcome'], 'success'>, string> = {
  failure: 'failed',
  skipped: 'was skipped',
  interrupted: 'was interrupted',
};

export function notRunBecause(name: string, outcome: keyof typeof ENDINGS): string {
  return `not run, because ${name} ${ENDINGS[outcome]}`;
}

/**
 * Whether all of these have succeeded in their current periods. One that only runs on request has no period, and must
 * be in `succeeded`: the list of those that have succeeded since the follower last ran.
 */
export function readiness(
  names: readonly string[],
  succeeded: readonly string[],
  facts: DependencyFacts,
  now: number,
): Readiness {
  const awaited: string[] = [];
  for (const name of names) {
    if (facts.probe(name) === undefined) return { kind: 'blocked', reason: `not run, because ${name} is off` };
    const last = facts.lastRun(name);
    const start = periodStart(name, facts, now);
    if (facts.isActive(name) || last === undefined) awaited.push(name);
    else if (start === undefined ? !succeeded.includes(name) : last.endedAt < start) awaited.push(name);
    else if (last.outcome !== 'success') return { kind: 'blocked', reason: notRunBecause(name, last.outcome) };
  }
  return awaited.length === 0
    ? { kind: 'ready' }
    : { kind: 'waiting', reason: `for ${awaited.join(' and ')} to succeed` };
}

/** When a probe's current period began. One that only follows others shares the latest of their periods. */
function periodStart(first: string, facts: DependencyFacts, now: number): number | undefined {
  const starts: number[] = [];
  const names = new Set([first]);
  for (const name of names) {
    const timing = facts.probe(name)?.timing;
    if (timing === undefined) continue;
    if (timing.untimed === undefined) starts.push(periodAt(timing, now)?.[0] ?? previousTime(timing, now));
    else if (timing.untimed === 'boot') starts.push(facts.bootTime);
    else for (const earlier of timing.after ?? []) names.add(earlier);
  }
  return starts.length === 0 ? undefined : Math.max(...starts);
}
