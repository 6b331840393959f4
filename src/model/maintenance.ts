import { anyOf } from '../base/text/wildcard.ts';
import type { ProbeRef } from './alert.ts';
import type { Schedule } from './config.ts';
import { nextTime, previousTime } from './schedule/schedule.ts';

/** Patterns. A probe is in scope if it matches every list that is given. */
export interface Scope {
  hosts?: string[];
  groups?: string[];
  probes?: string[];
}

/** One entry of `maintenance:`. */
export interface MaintenanceWindow extends Scope {
  /** When it starts. Without a zone, the host's applies. */
  schedule: Pick<Schedule, 'every' | 'at' | 'cron'> & { timezone?: string };
  forMs: number;
  reason?: string;
}

/** `groups` are those of the probe's host. */
export function isInScope(scope: Scope, { host, probe }: ProbeRef, groups: readonly string[]): boolean {
  return (
    (scope.hosts === undefined || anyOf(scope.hosts)(host)) &&
    (scope.probes === undefined || anyOf(scope.probes)(probe)) &&
    (scope.groups === undefined || isInGroups(scope.groups, groups))
  );
}

export function isInGroups(patterns: string[], groups: readonly string[]): boolean {
  return groups.map((group) => group.toLowerCase()).some(anyOf(patterns));
}

/** The window that covers a probe now, with the time at which it ends. */
export function maintenanceAt(
  windows: readonly MaintenanceWindow[],
  probe: ProbeRef,
  groups: readonly string[],
  now: number,
): { until: number; reason?: string } | undefined {
  for (const window of windows) {
    const until = previousTime(window.schedule, now) + window.forMs;
    if (until > now && isInScope(window, probe, groups)) return { until, reason: window.reason };
  }
  return undefined;
}

/** The parts of a time range that a window covers, in order and without overlaps. */
export function maintenanceSpans({ schedule, forMs }: MaintenanceWindow, from: number, to: number): [number, number][] {
  const spans: [number, number][] = [];
  for (let start = nextTime(schedule, from - forMs); start < to; start = nextTime(schedule, start)) {
    const [last, end] = [spans.at(-1), Math.min(start + forMs, to)];
    if (last !== undefined && last[1] >= start) last[1] = end;
    else spans.push([Math.max(start, from), end]);
  }
  return spans;
}
