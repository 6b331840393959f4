// Where a job's schedule differs from a probe's: it runs only for a scheduled time, and at most once for each.
import type { Timing } from '../config.ts';
import type { History } from './due.ts';
import { jitterOf, type Plan } from './jitter.ts';
import { hasPeriod, nextTime, previousTime } from './schedule.ts';

/** Whether a command may run it just to try the kit. A job's work, and work that has an order, is not safe to repeat. */
export function isSafeToTry({ job, after, untimed }: Timing): boolean {
  return (job ?? after ?? untimed) === undefined;
}

/** Whether the last scheduled time up to `time` is still to be caught up. */
export function hasMissedTime({ timing }: Pick<Plan, 'timing'>, { handledUntil }: History, time: number): boolean {
  return timing.catchUp && handledUntil !== undefined && previousTime(timing, time) > handledUntil;
}

/** The same for a job that runs more than once a day, whose jitter may be longer than its interval. */
export function hasMissedFrequentTime(plan: Plan, history: History, now: number): boolean {
  if (!plan.timing.job || hasPeriod(plan.timing) || history.handledUntil === undefined) return false;
  const jitter = jitterOf(plan);
  return hasMissedTime(plan, { ...history, handledUntil: history.handledUntil - jitter }, now - jitter);
}

/** Whether the job's last run is the one that failed. A retry that was cut off is not followed by another. */
export function endedInFailure({ lastFailure, handledUntil }: History): boolean {
  return lastFailure !== undefined && handledUntil !== undefined && lastFailure >= handledUntil;
}

/**
 * How long after its time a job's result may come. It may wait and run without limit, but at its next time it has a
 * result in any case: its own, or that of an overlap.
 */
export function jobResultDelay({ timing }: Pick<Plan, 'timing'>, scheduled: number): number {
  return nextTime(timing, scheduled) - scheduled;
}
