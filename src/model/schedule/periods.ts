// The record of a probe's periods. Each function gives a new log, and leaves its argument as it is.
import { DAY } from '../../base/text/quantity.ts';
import type { Timing } from '../config.ts';
import type { Result, Status } from '../result.ts';
import { type History, needsCatchUp, periodAt } from './due.ts';
import { hasPeriod, nextTime } from './schedule.ts';
import { localDay } from './zone.ts';

/** One period of a probe, or one day of a `once_per` probe. Times are epoch milliseconds on the host's clock. */
export interface Period {
  start: number;
  end: number;
  /** When it became due: `start`, or later if the probe got its schedule during the period. It names the record. */
  due: number;
  /** The local day of `due`. Absent if a success under an earlier schedule had already satisfied the period. */
  day?: string;
  state: 'open' | 'done' | 'missed';
  /** When its first successful run started. */
  success?: number;
  /** That run started on a later day than `day`. */
  late?: true;
  /** What its last successful run found or, without one, its last run. */
  status?: Status;
  /** On an agent: how often the clock has since contradicted this record. See `clock-doubts.ts`. */
  doubts?: number;
  /** On a cortex: it made this record itself, as the agent had sent none. */
  assumed?: true;
}

export interface PeriodLog {
  /** The schedule in force. Absent while the probe is off, or has no periods. */
  timing?: Timing;
  /** When that schedule came into force. No period that began earlier is ever added as missed. */
  since: number;
  /** When the log was started. */
  created: number;
  /** The last success that the log has taken in. */
  lastSuccess?: number;
  /** On a cortex: the first schedule that it saw, by which it reads the results from before `created`. */
  earlierTiming?: Timing;
  /** On a cortex: the agent sends its records. */
  isReported?: true;
  /** In the order of `due`. */
  periods: Period[];
}

export type RunFacts = Pick<Result, 'time' | 'outcome' | 'status' | 'attempts'>;

/** A longer gap between records is more likely a wrong clock than an outage, so it stays unknown. */
const MAX_GAP_MS = 366 * DAY;
/** A success that the clock has contradicted more often than this was dated by a wrong one. */
export const MAX_DOUBTS = 2;

export function needsSuccesses(timing: Timing): boolean {
  return hasPeriod(timing) || timing.oncePer !== undefined;
}

/** The record of the period that contains `time` under the log's schedule. */
export function periodOf({ timing, periods }: PeriodLog, time: number): Period | undefined {
  const [start, end] = (timing && periodAt(timing, time)) ?? [];
  return periods.findLast((period) => period.start === start && period.end === end);
}

/** Adds the periods that have begun by `now`, and marks those that have ended without a success as missed. */
export function advance(log: PeriodLog, now: number): PeriodLog {
  const { timing, since } = log;
  const periods = log.periods.map((period) => (period.end <= now ? closed(period) : period));
  if (timing === undefined) return { ...log, periods };
  // With `since` in the future, the clock was wrong then or is wrong now.
  const recorded = periods.filter(({ due }) => due <= now && (due >= since || since > now));
  const known = Math.max(since <= now ? since : -Infinity, ...recorded.map(({ end }) => Math.min(end, now)));
  for (let time = now - known > MAX_GAP_MS ? now : known; time <= now; ) {
    const [start, end] = periodAt(timing, time) ?? [now, Infinity];
    const isNew = !periods.some((period) => period.start === start && period.end === end);
    const wasInForce = start >= since || (start >= known && Number.isFinite(known));
    if (isNew && wasInForce && isScheduledIn(timing, start, end)) {
      // A schedule that came into force while the clock was behind may reach a success of the earlier one.
      const success = successBetween(periods, start, Math.min(now, end - 1));
      if (success !== undefined) periods.push({ start, end, due: start, state: 'done', success });
      else periods.push(newPeriod(timing, start, end, start, end <= now ? 'missed' : 'open'));
    }
    time = end;
  }
  return { ...log, periods: periods.sort(byDue) };
}

/** Starts a log. `runs` are the results from before there was one; a period without any of them stays unknown. */
export function startLog(timing: Timing, history: History, runs: Iterable<RunFacts>, now: number): PeriodLog {
  const firstSeen = Math.min(history.firstSeen ?? now, now);
  const empty: PeriodLog = { timing, since: now, created: now, periods: [] };
  const log = withLastSuccess(withRuns(empty, runs, firstSeen), history.lastSuccess, firstSeen);
  return advance(openCurrent(log, timing, history, firstSeen, now), now);
}

/** Brings a log up to `now` under its old schedule, and then puts `timing` in force. Undefined switches it off. */
export function withSchedule(before: PeriodLog, timing: Timing | undefined, history: History, now: number): PeriodLog {
  const log = advance(before, now);
  if (scheduleKey(log.timing) === scheduleKey(timing)) return { ...log, timing };
  const changed = { ...log, timing, since: now, lastSuccess: history.lastSuccess ?? log.lastSuccess };
  const current = periodOf(changed, now);
  const today = localDay(now, log.timing?.timezone);
  const periods = log.periods.flatMap((period): Period[] => {
    if (period === current || period.state === 'done' || period.end <= now) return [period];
    // The old schedule's period ends here. It was missed, unless it is today's and still had its run ahead.
    const isUntried = period.state === 'open' && period.status === undefined && period.day === today;
    return isUntried || period.due > now ? [] : [{ ...period, state: 'missed', end: now }];
  });
  return timing === undefined
    ? { ...changed, periods }
    : openCurrent({ ...changed, periods }, timing, history, now, now);
}

/** Credits each run to the period in which it started. `firstDue` is the earliest that a new record can be due. */
export function withRuns(log: PeriodLog, runs: Iterable<RunFacts>, firstDue: number = log.since): PeriodLog {
  const after = { ...log, periods: log.periods.map((period) => ({ ...period })) };
  for (const { time: written, outcome, status, attempts } of runs) {
    if (outcome === 'skipped' && attempts === 0) continue;
    const time = Date.parse(written);
    const period = ensurePeriod(after, time, firstDue);
    if (period === undefined) continue;
    if (outcome === 'success') markDone(after, period, time);
    // An interrupted or skipped run measured nothing, so its `ok` says nothing.
    const hasFound = outcome === 'success' || outcome === 'failure' || status !== 'ok';
    if (hasFound && (outcome === 'success' || period.state !== 'done')) period.status = status;
  }
  return after;
}

/** Takes in a success whose result the log never saw, as after the loss of the database. */
export function withLastSuccess(log: PeriodLog, time: number | undefined, firstDue: number = log.since): PeriodLog {
  if (log.timing === undefined || time === undefined || time === log.lastSuccess) return log;
  const after = { ...log, periods: log.periods.map((period) => ({ ...period })) };
  const period = ensurePeriod(after, time, firstDue);
  if (period !== undefined) markDone(after, period, time);
  return after;
}

/** Drops the periods that ended before `cutoff`, except the last one that was done. */
export function withoutExpired(log: PeriodLog, cutoff: number): PeriodLog {
  const lastDone = log.periods.findLast(({ state }) => state === 'done');
  return { ...log, periods: log.periods.filter((period) => period.end >= cutoff || period === lastDone) };
}

export function closed(period: Period): Period {
  return period.state === 'open' ? { ...period, state: 'missed' } : period;
}

export function byDue(a: Period, b: Period): number {
  return a.due - b.due;
}

/** Records the period in which a schedule comes into force, if the probe has to run in it or already has. */
function openCurrent(log: PeriodLog, timing: Timing, history: History, firstDue: number, now: number): PeriodLog {
  const [start, end] = periodAt(timing, now) ?? [];
  if (start === undefined || end === undefined || periodOf(log, now) !== undefined) return log;
  // A later run under a wrong clock may have replaced the last success, so the records count too.
  const { lastSuccess = -Infinity } = history;
  const success = lastSuccess >= start && lastSuccess <= now ? lastSuccess : successBetween(log.periods, start, now);
  const due = Math.max(start, firstDue);
  const add = (period: Period): PeriodLog => ({ ...log, periods: [...log.periods, period].sort(byDue) });
  if (success !== undefined) return add({ start, end, due, state: 'done', success });
  const isDue = hasPeriod(timing)
    ? due === start || needsCatchUp(timing, { ...history, period: undefined }, now)
    : isScheduledIn(timing, start, end);
  return isDue ? add(newPeriod(timing, start, end, due, 'open')) : log;
}

/** The last recorded success in this time that has not been given up. */
function successBetween(periods: Period[], from: number, until: number): number | undefined {
  return periods.findLast(
    ({ success = -Infinity, doubts = 0 }) => doubts <= MAX_DOUBTS && success >= from && success <= until,
  )?.success;
}

/** Changes `log`. A run from before a change of schedule belongs to the record that was current then. */
function ensurePeriod(log: PeriodLog, time: number, firstDue: number): Period | undefined {
  const { timing } = log;
  const earlier = time < firstDue ? log.periods.findLast(({ due, end }) => due <= time && time < end) : undefined;
  const current = periodOf(log, time);
  if (timing === undefined || (earlier ?? current)) return earlier ?? current;
  const [start, end] = periodAt(timing, time) ?? [];
  if (start === undefined || end === undefined) return undefined;
  const period = newPeriod(timing, start, end, Math.max(start, Math.min(firstDue, time)), 'open');
  log.periods.push(period);
  log.periods.sort(byDue);
  return period;
}

/** Changes `log`. A run that outlasted a change of schedule also satisfies the new schedule's period. */
function markDone(log: PeriodLog, period: Period, time: number): void {
  log.lastSuccess = time;
  const current = periodOf(log, time);
  if (current !== undefined && current !== period && current.state !== 'done') {
    Object.assign(current, { state: 'done', success: time, day: undefined });
  }
  if (period.state === 'done') return;
  Object.assign(period, { state: 'done', success: time, status: undefined, doubts: undefined });
  if (period.day !== undefined && localDay(time, log.timing?.timezone) > period.day) period.late = true;
}

function newPeriod(timing: Timing, start: number, end: number, due: number, state: Period['state']): Period {
  return { start, end, due, day: localDay(due, timing.timezone), state };
}

/** A `once_per` probe owes nothing on a day on which it never runs. */
function isScheduledIn(timing: Timing, start: number, end: number): boolean {
  return nextTime(timing, start - 1) < end;
}

function scheduleKey(timing: Timing | undefined): string {
  return timing ? JSON.stringify([timing.every, timing.at, timing.cron, timing.timezone, timing.oncePer]) : '';
}
