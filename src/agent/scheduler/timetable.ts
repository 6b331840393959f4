import { SECOND } from '../../base/text/quantity.ts';
import type { Outcome } from '../../model/result.ts';
import { isClockUnset, MAX_AHEAD_MS } from '../../model/schedule/clock-doubts.ts';
import { GRACE_MS, type History, isDone, nextRun, periodAt } from '../../model/schedule/due.ts';
import { jitterOf, nextJitteredTime, type Plan } from '../../model/schedule/jitter.ts';
import { hasPeriod, previousTime } from '../../model/schedule/schedule.ts';

const REMEMBERED_PERIODS = 4;

/** When one probe runs, in a running agent: the rules of due.ts, plus the periods it has seen completed. */
export class Timetable {
  readonly hasPeriod: boolean;
  readonly #plan: Plan;
  readonly #history: () => History;
  /** The starts of the latest periods that need no further run. After a step back, history alone cannot tell. */
  #donePeriods: number[] = [];

  constructor(plan: Plan, history: () => History) {
    this.#plan = plan;
    this.#history = history;
    this.hasPeriod = hasPeriod(plan.timing);
  }

  /** The first run after the agent starts, or the probe is added or changed. */
  first(now: number): number {
    this.#skipIfClockUnset(now);
    if (this.#plan.timing.job) return nextRun(this.#plan, this.#history(), now);
    if (this.#plan.timing.untimed !== undefined) return Number.POSITIVE_INFINITY;
    const atOnce = !this.hasPeriod && this.#plan.timing.cron === undefined && !this.isPeriodDone(now);
    return atOnce ? now : this.next(now);
  }

  /** A job's scheduled time that gets no run always has a result, however the run before it was started. */
  get reportsEveryOverlap(): boolean {
    return this.#plan.timing.job === true;
  }

  isScheduled(time: number): boolean {
    return nextJitteredTime(this.#plan, time - 1) === time;
  }

  /** The next run, with any catch-up or retry. */
  next(now: number): number {
    const { timing } = this.#plan;
    if (!this.hasPeriod && timing.oncePer === undefined) return nextJitteredTime(this.#plan, now);
    if (!this.isPeriodDone(now)) return nextRun(this.#plan, this.#history(), now);
    return nextJitteredTime(this.#plan, (periodAt(timing, now)?.[1] ?? now) - 1);
  }

  /** The scheduled time that follows a run that starts now. */
  following(now: number, onTime: boolean): number {
    const plan = this.#plan;
    const next = nextJitteredTime(plan, now);
    if (onTime || this.hasPeriod || next - now >= SECOND) return next;
    // An off-schedule run replaces a scheduled one that is only a moment away.
    const jitter = jitterOf(plan);
    const previous = previousTime(plan.timing, now - jitter) + jitter;
    return next - now < now - previous ? nextJitteredTime(plan, next) : next;
  }

  /** Whether the current period, or day for `once_per`, needs no further run. */
  isPeriodDone(now: number): boolean {
    const { timing } = this.#plan;
    const period = this.hasPeriod || timing.oncePer !== undefined ? periodAt(timing, now) : undefined;
    if (period === undefined) return false;
    if (isDone(timing, this.#history(), now)) this.#markDone(period[0]);
    return this.#donePeriods.includes(period[0]);
  }

  /** Whether a period's run is so late that it is a catch-up, with the jitter and the `catch_up` of one. */
  isMissed(lateMs: number): boolean {
    return this.hasPeriod && lateMs > GRACE_MS;
  }

  /** Whether this outcome affects the time of the next run. */
  isRescheduledBy(outcome: Outcome): boolean {
    return this.hasPeriod || (outcome === 'success' && this.#plan.timing.oncePer !== undefined);
  }

  /** Records an outcome for which `isRescheduledBy` is true, and gives the next run. */
  finished(outcome: Outcome, startedAt: number, now: number): number {
    const { timing } = this.#plan;
    const period = periodAt(timing, startedAt);
    if (period !== undefined && outcome !== 'failure') this.#markDone(period[0]);
    const next = now < startedAt ? this.steppedBack(now) : this.next(now);
    // Even if the failure is missing from the history, the probe must not run in a tight loop.
    return outcome === 'failure' ? Math.max(next, now + Math.min(timing.retryEveryMs, SECOND)) : next;
  }

  /** Records that the clock was set back, and gives the next run. */
  steppedBack(now: number): number {
    this.#donePeriods = this.#donePeriods.filter((start) => start <= now + MAX_AHEAD_MS);
    this.#skipIfClockUnset(now);
    const period = periodAt(this.#plan.timing, now);
    // A period that ended before a success has nothing left to make up for.
    if (period !== undefined && this.#donePeriods.some((start) => start >= period[1])) this.#markDone(period[0]);
    return this.next(now);
  }

  /** The period that an unset clock shows is not a real one, and the real one may be done already. */
  #skipIfClockUnset(now: number): void {
    const period = periodAt(this.#plan.timing, now);
    if (period !== undefined && isClockUnset(now, this.#history().lastSuccess)) this.#markDone(period[0]);
  }

  #markDone(start: number): void {
    if (!this.#donePeriods.includes(start))
      this.#donePeriods = [...this.#donePeriods, start].slice(-REMEMBERED_PERIODS);
  }
}
