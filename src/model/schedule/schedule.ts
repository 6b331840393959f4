import { formatDuration } from '../../base/text/quantity.ts';
import type { Schedule, Timing } from '../config.ts';
import { cronPattern } from './cron.ts';
import { everyPattern } from './every.ts';
import { type Pattern, ScheduleError } from './pattern.ts';
import { UNTIMED } from './untimed.ts';
import { offsetSpanAt, timeReaching, wallReached, zoneNamed } from './zone.ts';

type ZonedSchedule = Schedule & Pick<Timing, 'timezone'>;

const MAX_CACHED_PATTERNS = 20_000;
/** Schedules with only `every` are looked up at each run, so they have their own cache, with a cheap key. */
const [plainPatterns, otherPatterns] = [new Map<string, Pattern>(), new Map<string, Pattern>()];

function patternOf({ every, at, cron, untimed }: Schedule): Pattern {
  if (untimed !== undefined) return UNTIMED[untimed];
  if (cron !== undefined && (every ?? at) !== undefined) {
    throw new ScheduleError(
      'cron',
      `"cron" cannot go with "${every === undefined ? 'at' : 'every'}"; keep one of them`,
    );
  }
  const isPlain = at === undefined && every !== undefined;
  const key = isPlain ? every : JSON.stringify([every, at, cron]);
  const patterns = isPlain ? plainPatterns : otherPatterns;
  let pattern = patterns.get(key);
  if (pattern === undefined) {
    pattern = cron === undefined ? everyPattern(every, at) : cronPattern(cron);
    if (patterns.size >= MAX_CACHED_PATTERNS) patterns.clear();
    patterns.set(key, pattern);
  }
  return pattern;
}

/** What is wrong with a schedule, and under which key. The other functions throw for a schedule with a problem. */
export function scheduleProblem(schedule: Schedule): { key: keyof Schedule; message: string } | undefined {
  try {
    patternOf(schedule);
    return undefined;
  } catch (error) {
    if (error instanceof ScheduleError) return { key: error.key, message: error.message };
    throw error;
  }
}

/** Whether it comes at most once a day. */
export function hasPeriod(schedule: Schedule): boolean {
  return patternOf(schedule).hasPeriod;
}

export function isTimeZone(name: string): boolean {
  // Node 22 takes an offset such as +01:00 for a zone and Node 20 does not, but a kit must mean the same on both.
  if (!/^[a-z]/i.test(name)) return false;
  try {
    zoneNamed(name);
    return true;
  } catch {
    return false;
  }
}

export function describeSchedule(timing: Timing): string {
  const pattern = patternOf(timing);
  const isOnlyAfter = timing.untimed === 'request' && timing.after !== undefined;
  const parts = isOnlyAfter ? [] : [pattern.description];
  if (timing.after !== undefined) parts.push(`after ${timing.after.join(' and ')}`);
  if (timing.oncePer !== undefined && !pattern.hasPeriod) parts.push(`once per ${timing.oncePer}`);
  if (timing.jitterMs > 0) parts.push(`jitter ${formatDuration(timing.jitterMs)}`);
  return parts.join(', ');
}

/** The first scheduled time after a time, without jitter. Infinity if the schedule has no times. */
export function nextTime(timing: ZonedSchedule, after: number): number {
  const { clock, atOrAfter } = patternOf(timing);
  const { timezone } = timing;
  const time = Math.floor(after);
  if (clock === 'epoch') return atOrAfter(time + 1);
  if (clock === 'named') return timeReaching(atOrAfter(wallReached(time, timezone) + 1), timezone);
  for (let from = time + 1; ; ) {
    const { offset, end } = offsetSpanAt(from, timezone);
    const next = atOrAfter(from + offset) - offset;
    if (next < end) return next;
    from = end;
  }
}

/** The last scheduled time up to a time, without jitter. */
export function previousTime(timing: ZonedSchedule, upTo: number): number {
  const { clock, atOrBefore } = patternOf(timing);
  const { timezone } = timing;
  const time = Math.floor(upTo);
  if (clock === 'epoch') return atOrBefore(time);
  if (clock === 'named') return timeReaching(atOrBefore(wallReached(time, timezone)), timezone);
  for (let from = time; ; ) {
    const { offset, start } = offsetSpanAt(from, timezone);
    const previous = atOrBefore(from + offset) - offset;
    if (previous >= start) return previous;
    from = start - 1;
  }
}
