import { type SeriesState, type Status, seriesKey, severity } from '../../model/result.ts';
import type { Run, RunStart } from './runner.ts';

/** A run that was due, and was not made. */
export function skippedRun(start: RunStart, reason: string): Run {
  return { ...start, last: { kind: 'skipped', reason }, count: 0, earlier: [], durationMs: 0, interrupted: false };
}

/**
 * The status that a job takes because its work was not done: it was cut off, or was never started. Undefined for any
 * other run, and for a probe, which measures again soon.
 */
export function undoneStatus({ probe, interrupted, count }: Run): Status | undefined {
  const { job, after } = probe.timing;
  if (interrupted) return job && (probe.onFailure ?? 'crit');
  return count === 0 && (job || after !== undefined) ? 'warn' : undefined;
}

/** The series' states with the job's own at least this bad. Only a run that is made can improve it. */
export function withOwnStatus(before: readonly SeriesState[], status: Status, message: string): SeriesState[] {
  const own = before.find((state) => seriesKey(state) === '');
  if (own !== undefined && severity(own.status) > severity(status)) return [...before];
  return [{ status, message }, ...before.filter((state) => state !== own)];
}
