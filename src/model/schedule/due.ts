import { backoffMs } from '../../base/backoff.ts';
import { DAY, MINUTE } from '../../base/text/quantity.ts';
import { NEVER_MS, type Timing } from '../config.ts';
import type { RunInProgress } from '../running.ts';
import { jitterOf, nextJitteredTime, type Plan } from './jitter.ts';
import { endedInFailure, hasMissedFrequentTime, hasMissedTime, jobResultDelay } from './job-rules.ts';
import { hasPeriod, nextTime, previousTime } from './schedule.ts';
import { dayBounds, localDay } from './zone.ts';

export type { Plan };

/** What is known of a probe's earlier runs. Times are in epoch milliseconds. */
export interface History {
  /** When the last successful run started. */
  lastSuccess?: number;
  lastFailure?: number;
  /** Failed runs in a row. */
  failures: number;
  /** When the agent first had the probe. */
  firstSeen?: number;
  /** A job's scheduled times up to this one need no run: they had one, or came before it had this schedule. */
  handledUntil?: number;
  /** A job's run that has no result yet. */
  running?: RunInProgress;
  /** The record of the current period. Where there is one, it decides whether that period is done. */
  period?: { start: number; end: number; state: 'open' | 'done' | 'missed' };
}

/** How late a run may be and still count as the one for its time. */
export const GRACE_MS = 5 * MINUTE;

/** The period that contains `time` and needs one success, or the day for `once_per`. Other probes have none. */
export function periodAt(timing: Timing, time: number): [start: number, end: number] | undefined {
  if (hasPeriod(timing)) return [previousTime(timing, time), nextTime(timing, time)];
  return timing.oncePer === undefined ? undefined : dayBounds(localDay(time, timing.timezone), timing.timezone);
}

/** Whether a probe with a period or `once_per` has succeeded in the current period. */
export function isDone(timing: Timing, { lastSuccess, period: recorded }: History, now: number): boolean {
  const period = periodAt(timing, now);
  if (recorded && recorded.start === period?.[0] && recorded.end === period[1]) return recorded.state === 'done';
  if (period === undefined || lastSuccess === undefined) return false;
  if (lastSuccess < period[0] || lastSuccess >= period[1]) return false;
  // A checkpoint is dated by its day. One from later today means only that the clock was set back.
  return lastSuccess <= now || localDay(lastSuccess, timing.timezone) === localDay(now, timing.timezone);
}

/** Whether a probe with a period or `once_per` has not yet succeeded in this period, and should be run for it. */
export function needsCatchUp(timing: Timing, history: History, now: number): boolean {
  if (isDone(timing, history, now)) return false;
  if (!hasPeriod(timing)) return timing.oncePer !== undefined && timing.untimed === undefined;
  if (retryTime(timing, history, now) !== undefined) return true;
  if (timing.job) return hasMissedTime({ timing }, history, now);
  // Without retries, a period that has failed is over.
  const hasFailed = history.failures > 0 && (history.lastFailure ?? 0) >= previousTime(timing, now);
  if (!timing.catchUp || (hasFailed && timing.retryEveryMs === NEVER_MS)) return false;
  const namesTime = (timing.at ?? timing.cron) !== undefined;
  const hasRun = (history.lastSuccess ?? history.lastFailure) !== undefined;
  return !namesTime || hasRun || (history.firstSeen ?? Number.POSITIVE_INFINITY) <= previousTime(timing, now);
}

/** When a period probe that has failed in this period is tried again. */
function retryTime(timing: Timing, history: History, now: number): number | undefined {
  const { lastFailure, failures } = history;
  if (timing.retryEveryMs === NEVER_MS || (timing.job && !endedInFailure(history))) return undefined;
  if (failures === 0 || lastFailure === undefined || lastFailure < previousTime(timing, now)) return undefined;
  if (lastFailure >= nextTime(timing, now)) return undefined;
  const wait = backoffMs(failures, { firstMs: timing.retryEveryMs, longestMs: Math.max(DAY, timing.retryEveryMs) });
  return Math.min(lastFailure, now) + wait;
}

/** When a probe runs next, `now` at the earliest. This ignores a frequent probe's extra run when the agent starts. */
export function nextRun(plan: Plan, history: History, now: number): number {
  const { timing } = plan;
  const scheduled = nextJitteredTime(plan, now);
  const period = periodAt(timing, now);
  if (hasMissedFrequentTime(plan, history, now) && !isDone(timing, history, now)) return now;
  if (period === undefined) return scheduled;
  if (isDone(timing, history, now)) return nextJitteredTime(plan, period[1] - 1);
  if (!hasPeriod(timing) || !needsCatchUp(timing, history, now)) return scheduled;
  const retry = retryTime(timing, history, now);
  const time = retry === undefined ? now + jitterOf(plan) : Math.max(retry, now);
  // A run that would fall into the next period is replaced by that period's scheduled run.
  return time < period[1] ? Math.min(time, scheduled) : scheduled;
}

/** Whether a newer result should have come by now. `timeoutMs` is how long a run may take. */
export function isStale(
  timing: Timing,
  lastResultTime: number,
  timeoutMs: number,
  history: History,
  now: number,
): boolean {
  if (timing.untimed !== undefined || isDone(timing, history, now)) return false;
  const doneUntil = isDone(timing, history, lastResultTime) ? periodAt(timing, lastResultTime)?.[1] : undefined;
  // A job is not expected to have run for the times before it had this schedule.
  const since = Math.max(lastResultTime, history.handledUntil ?? 0);
  const expected = nextTime(timing, doneUntil === undefined ? since : Math.max(since, doneUntil - 1));
  // A restart can make a frequent probe miss one run, so allow for that.
  const latest = Math.min(nextTime(timing, expected), expected + GRACE_MS);
  const runMs = timeoutMs >= NEVER_MS ? 0 : timeoutMs;
  const mayWait = timeoutMs >= NEVER_MS || timing.job || timing.after !== undefined;
  return now > latest + timing.jitterMs + Math.max(runMs, mayWait ? jobResultDelay({ timing }, expected) : 0);
}
