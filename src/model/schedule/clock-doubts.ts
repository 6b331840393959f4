// When the clock is behind a recorded success, either it is wrong now or it was wrong then. No record is deleted for
// that. A success is given up only when the clock, after having contradicted it, comes to its period again.
import { DAY, HOUR } from '../../base/text/quantity.ts';
import { GRACE_MS } from './due.ts';
import { MAX_DOUBTS, type Period, type PeriodLog, periodOf } from './periods.ts';

/** No version of this program is older, so an earlier clock has not been set yet. */
const EARLIEST_REAL_TIME = Date.UTC(2025, 0, 1);
/** A smaller step back is an ordinary correction, and contradicts nothing. */
export const MAX_AHEAD_MS: number = 2 * DAY;
/** Whichever clock was right, a period needs no second run so soon after a success of the one before it. */
const CLOSE_MS = 3 * HOUR;

/** Whether the clock has fallen back to a default, as on a host without a battery before it reaches a time server. */
export function isClockUnset(now: number, lastSuccess: number | undefined): boolean {
  return now < EARLIEST_REAL_TIME && (lastSuccess ?? 0) >= EARLIEST_REAL_TIME;
}

/** Weighs the records against a reading of the clock. `previous` is this process's last reading. */
export function withClockReading(log: PeriodLog, now: number, previous: number | undefined): PeriodLog {
  const current = periodOf(log, now);
  const periods = log.periods.map((period): Period => {
    const { start, end, due, day, success, doubts = 0 } = period;
    if (success === undefined) return period;
    if (period !== current) {
      const isContradicted = now < start && success - now > MAX_AHEAD_MS && !isClockUnset(now, success);
      return isContradicted && doubts === 0 ? { ...period, doubts: 1 } : period;
    }
    if (doubts === 0) return period;
    // A clock that is corrected jumps past the success. One that was right all along runs up to it.
    const sawItBegin = previous !== undefined && previous < start && now - previous <= GRACE_MS;
    const wasWrong = doubts > MAX_DOUBTS || sawItBegin || success > now + GRACE_MS;
    return wasWrong ? { start, end, due, day, state: 'open' } : { ...period, doubts: undefined };
  });
  return { ...log, periods };
}

/** Each period that succeeds at `time` is one more sign that the successes dated after it came from a wrong clock. */
export function withDoubtsAfter(log: PeriodLog, time: number): PeriodLog {
  const isDoubted = ({ start, success }: Period): boolean =>
    success !== undefined && start > time && success - time > CLOSE_MS && !isClockUnset(time, success);
  const periods = log.periods.map((each) => (isDoubted(each) ? { ...each, doubts: (each.doubts ?? 0) + 1 } : each));
  return { ...log, periods };
}
