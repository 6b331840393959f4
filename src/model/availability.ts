// Availability is added up from spans that runs have measured. Whatever no span covers is unknown.
import { parseIsoTime } from '../base/text/iso-time.ts';
import { DAY, MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Timing } from './config.ts';
import type { Result } from './result.ts';
import { periodAt } from './schedule/due.ts';
import { nextTime } from './schedule/schedule.ts';
import { dayBounds, localDay } from './schedule/zone.ts';

/** In epoch milliseconds, up to but without its end. */
export type Interval = readonly [start: number, end: number];

export interface Measured {
  up: Interval[];
  down: Interval[];
  /** Times in which the agent was not running, so that no result stands for them. */
  stopped: Interval[];
  maintenance: Interval[];
}

/** In milliseconds. The four add up to the length of the range. */
export type Totals = Record<'up' | 'down' | 'unknown' | 'maintenance', number>;

/** When a probe last ran, and until when that result stands. */
export type LastRun = [time: number, standsUntil: number];

/** What a run itself found, whatever `for:` has made of it. Undefined if it measured nothing. */
export function stateOf({ outcome, status, observed = status }: Result): 'up' | 'down' | undefined {
  if (observed === 'crit') return 'down';
  return observed === 'unknown' || outcome !== 'success' ? undefined : 'up';
}

/** A result stands until the next run is due. That of a job without a schedule stands for no time at all. */
export function lastRunOf(result: Result, timing: Timing): LastRun {
  const time = parseIsoTime(result.time);
  if (timing.untimed !== undefined) return [time, time];
  const doneUntil = timing.oncePer && result.outcome === 'success' ? (periodAt(timing, time)?.[1] ?? 0) - 1 : 0;
  const due = nextTime(timing, Math.max(time + Math.min(result.duration_ms, 366 * DAY), doneUntil)) + timing.jitterMs;
  return [time, Number.isFinite(due) ? Math.round(due) : time];
}

/** Whether a run at `time` follows the last one without a gap. No run starts exactly on time. */
export function isOnTime([last, standsUntil]: LastRun, time: number): boolean {
  return time <= standsUntil + Math.min(5 * MINUTE, Math.max(SECOND, (standsUntil - last) / 2));
}

/** Intervals may overlap and come in any order. Maintenance counts first, then a stopped agent, then down, then up. */
export function availability({ up, down, stopped, maintenance }: Measured, range: Interval): Totals {
  const planned = coveredMs(maintenance, range);
  const unmeasured = maintenance.concat(stopped);
  const notUp = unmeasured.concat(down);
  const notUpMs = coveredMs(notUp, range);
  const downMs = notUpMs - coveredMs(unmeasured, range);
  const upMs = coveredMs(notUp.concat(up), range) - notUpMs;
  return { up: upMs, down: downMs, maintenance: planned, unknown: range[1] - range[0] - upMs - downMs - planned };
}

/** Up time as a share of measured time, to three decimals. Rounding never hides down time. */
export function availablePercent({ up, down }: Totals): number | undefined {
  if (up + down === 0) return undefined;
  return Math.min(Math.round((100_000 * up) / (up + down)), down > 0 ? 99_999 : 100_000) / 1000;
}

function byStart(a: Interval, b: Interval): number {
  return a[0] - b[0];
}

function coveredMs(intervals: readonly Interval[], [from, to]: Interval): number {
  let total = 0;
  let reached = from;
  for (const interval of intervals.length < 2 ? intervals : intervals.toSorted(byStart)) {
    const last = Math.min(interval[1], to);
    const length = last - Math.max(interval[0], reached);
    if (length <= 0) continue;
    total += length;
    reached = last;
  }
  return total;
}

/** The `YYYY-MM` that is some months after another. */
export function monthAfter(month: string, months: number): string {
  return new Date(Date.UTC(Number(month.slice(0, 4)), Number(month.slice(5)) - 1 + months)).toISOString().slice(0, 7);
}

export function monthBounds(month: string, timezone?: string): Interval {
  return [dayBounds(`${month}-01`, timezone)[0], dayBounds(`${monthAfter(month, 1)}-01`, timezone)[0]];
}

/** The days of a zone that a range touches, each with its part of the range. */
export function daysOf([from, to]: Interval, timezone?: string): [day: string, part: Interval][] {
  const days: [string, Interval][] = [];
  for (let start = from; start < to; ) {
    const day = localDay(start, timezone);
    // Where the clock is set back across midnight, the day before returns for a while after its end.
    const end = dayBounds(day, timezone)[1];
    const next = Math.min(to, end > start ? end : dayBounds(localDay(end, timezone), timezone)[1]);
    days.push([day, [start, next]]);
    start = next;
  }
  return days;
}

/** A range of availability is at most this long. */
const LONGEST_RANGE_MS = 3660 * DAY;

export interface ReportRange {
  range: Interval;
  /** Absent if the range was given by its ends. */
  month?: string;
}

/** The part of a month, or of the time from `since`, that has passed. Gives the reason if it cannot be reported. */
export function reportRange(
  { month, since, until }: { month?: string; since?: number; until?: number },
  timezone: string | undefined,
  now: number,
): ReportRange | string {
  if (month !== undefined && (since ?? until) !== undefined) return 'give a month, or since and until, but not both';
  if (since === undefined && until !== undefined) return 'until needs since as well';
  if (since !== undefined) {
    if (since > now) return 'since must not be in the future';
    const end = Math.min(until ?? now, now);
    return end - since > LONGEST_RANGE_MS ? 'the range must not be longer than ten years' : { range: [since, end] };
  }
  if (month !== undefined && !/^2\d{3}-(0[1-9]|1[0-2])$/.test(month))
    return 'a month is written as YYYY-MM, such as 2026-11';
  const chosen = month ?? localDay(now, timezone).slice(0, 7);
  const [start, end] = monthBounds(chosen, timezone);
  return start > now ? `the month ${chosen} has not begun` : { range: [start, Math.min(end, now)], month: chosen };
}
