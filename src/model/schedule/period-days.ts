// What the recorded periods say of one day. The calendar and the `checkpoints` command both ask here.
import type { Status } from '../result.ts';
import type { Period } from './periods.ts';

/** The JSON fields of a day. */
export interface DayFacts {
  state: 'done' | 'missed' | 'owed' | 'none';
  late?: true;
  status?: Status;
  /** When the day's period became due. */
  scheduled?: string;
  /** When the run that completed it started. */
  succeeded?: string;
}

/** A day has several periods only after a change of schedule or a rebuild. One that is still owed must show. */
const PRECEDENCE = ['open', 'done', 'missed'] as const;

/** `firstSuccess` is from the day's checkpoint, if it has one. */
export function dayFacts(periods: Period[], day: string, firstSuccess: number | undefined, now: number): DayFacts {
  // A record from the future was made by a wrong clock.
  const own = periods.filter((period) => period.day === day && period.due <= now);
  const period = PRECEDENCE.map((state) => own.findLast((each) => each.state === state)).find(Boolean);
  if (period === undefined) {
    if (firstSuccess === undefined) return { state: 'none' };
    const isForOtherDay = periods.some((each) => each.late && each.success === firstSuccess);
    return { state: isForOtherDay ? 'none' : 'done' };
  }
  const { state, late, status, due, success } = period;
  return {
    state: state === 'open' ? 'owed' : state,
    ...(late && { late }),
    ...(status && { status }),
    scheduled: new Date(due).toISOString(),
    ...(success !== undefined && { succeeded: new Date(success).toISOString() }),
  };
}

/** A success from later in the period counts too: the clock has been set back since. */
export function isOwedNow(periods: Period[], now: number): boolean {
  const period = periods.findLast(({ due }) => due <= now);
  return period !== undefined && now < period.end && period.state !== 'done';
}

/** Whether the period that was current at `time` had not succeeded by then. */
export function wasOwedAt(periods: Period[], time: number): boolean {
  const period = periods.findLast(({ due }) => due <= time);
  return period !== undefined && time < period.end && (period.success ?? Infinity) > time;
}
