import { type Clock, systemClock } from '../../base/clock.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { Timing } from '../../model/config.ts';
import type { Outcome } from '../../model/result.ts';
import type { History } from '../../model/schedule/due.ts';
import { DueQueue } from './due-queue.ts';
import { Timetable } from './timetable.ts';

export interface SchedulerOptions {
  host: string;
  clock?: Clock;
  history(name: string): History;
  /** Starts a run. The caller must call `finished` when it ends, which may be at once. */
  start(name: string, lateMs: number): void;
  /** A scheduled time came while the probe was still running. */
  overlap(name: string): void;
  /** Called each time the timer fires. */
  onWake(): void;
  /** Called once the runs that were due have all been started. */
  afterStarts?(): void;
  /** It also bounds how long a clock step goes unnoticed. */
  maxSleepMs: number;
  /** Negative for a step back. A suspend shows as a step forward. */
  clockStepped?(ms: number): void;
}

export interface ScheduledProbe {
  name: string;
  timing: Timing;
  changed: boolean;
}

interface Schedule {
  name: string;
  timetable: Timetable;
}

interface Run {
  /** A reload may have replaced it since. */
  schedule: Schedule | undefined;
  startedAt: number;
  /** It started off schedule, so no overlap is reported if it lasts into the next scheduled time. */
  isOffSchedule: boolean;
}

/** Smaller steps of the clock are simply waited out. */
const MIN_STEP_MS = 2 * SECOND;
const ON_TIME_MS = 250;

/** Starts every probe when it is due, from one timer. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #clock: Clock;
  readonly #schedules = new Map<string, Schedule>();
  readonly #runs = new Map<string, Run>();
  readonly #queue = new DueQueue<Schedule>();
  /** The wall clock minus the monotonic clock, when last read. */
  #skew: number;
  #timer: { at: number; cancel: () => void } | undefined;
  #state: 'asleep' | 'awake' | 'stopped' = 'asleep';

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    this.#skew = this.#clock.now() - this.#clock.monotonic();
  }

  /** Replaces the list of probes. The first call starts the timer; no run starts inside the call. */
  set(probes: ScheduledProbe[]): void {
    const kept = new Set(probes.filter(({ changed }) => !changed).map(({ name }) => name));
    for (const [name, schedule] of this.#schedules) {
      if (kept.has(name)) continue;
      this.#schedules.delete(name);
      this.#queue.remove(schedule);
    }
    // Only now, as a clock step asks for the history of every schedule, and a removed probe has none.
    const now = this.#now();
    for (const { name, timing } of probes) {
      if (this.#schedules.has(name)) continue;
      const timetable = new Timetable({ host: this.#options.host, timing }, () => this.#options.history(name));
      const schedule = { name, timetable };
      this.#schedules.set(name, schedule);
      this.#queue.put(schedule, this.#runs.has(name) ? timetable.following(now, true) : timetable.first(now));
    }
    this.#sleep(now);
  }

  /** Records a run that was started from outside. */
  began(name: string): void {
    const now = this.#now();
    const schedule = this.#schedules.get(name);
    this.#runs.set(name, { schedule, startedAt: now, isOffSchedule: true });
    if (schedule?.timetable.hasPeriod) this.#queue.put(schedule, schedule.timetable.following(now, true));
    this.#sleep(now);
  }

  /** `history` must already include this run. */
  finished(name: string, outcome: Outcome): void {
    const run = this.#runs.get(name);
    const schedule = this.#schedules.get(name);
    this.#runs.delete(name);
    if (run === undefined || schedule === undefined) return;
    if (run.schedule === schedule && !schedule.timetable.isRescheduledBy(outcome)) return;
    const now = this.#now();
    const { timetable } = schedule;
    this.#queue.put(
      schedule,
      run.schedule === schedule ? timetable.finished(outcome, run.startedAt, now) : timetable.first(now),
    );
    this.#sleep(now);
  }

  /** Nothing is called back after it, though runs may still finish. */
  stop(): void {
    this.#state = 'stopped';
    this.#schedules.clear();
    this.#timer?.cancel();
  }

  #wake(): void {
    this.#timer = undefined;
    this.#state = 'awake';
    this.#options.onWake();
    const now = this.#now();
    for (const schedule of this.#queue.dueBy(now)) {
      // An earlier start may have stopped the scheduler, or moved or removed this probe.
      if (this.#state !== 'awake') break;
      const due = this.#queue.timeOf(schedule);
      if (due !== undefined && due <= now) this.#fire(schedule, now - due, now);
    }
    this.#options.afterStarts?.();
    if (this.#state !== 'awake') return;
    this.#state = 'asleep';
    this.#sleep(this.#now());
  }

  #fire(schedule: Schedule, lateMs: number, now: number): void {
    const { name, timetable } = schedule;
    const run = this.#runs.get(name);
    if (run !== undefined) {
      this.#queue.put(schedule, timetable.following(now, true));
      if (!run.isOffSchedule || timetable.reportsEveryOverlap) this.#options.overlap(name);
      run.isOffSchedule = false;
      return;
    }
    const next = timetable.isPeriodDone(now) || timetable.isMissed(lateMs) ? timetable.next(now) : now;
    if (next > now) {
      this.#queue.put(schedule, next);
      return;
    }
    const onTime = lateMs <= ON_TIME_MS && timetable.isScheduled(now - lateMs);
    this.#queue.put(schedule, timetable.following(now, onTime));
    this.#runs.set(name, { schedule, startedAt: now, isOffSchedule: !onTime });
    this.#options.start(name, lateMs);
  }

  /** Reads the clock, and deals with any step since the last reading. */
  #now(): number {
    const before = this.#clock.monotonic();
    const now = this.#clock.now();
    // A stall between the two readings would look like a step.
    if (this.#clock.monotonic() - before > ON_TIME_MS) return this.#now();
    const step = Math.round(now - before - this.#skew);
    this.#skew = now - before;
    if (Math.abs(step) < MIN_STEP_MS) return now;
    this.#timer?.cancel();
    this.#timer = undefined;
    // After a step forward each probe is merely overdue, and runs once.
    if (step < 0) this.#stepBack(now);
    this.#options.clockStepped?.(step);
    return now;
  }

  #stepBack(now: number): void {
    for (const schedule of this.#schedules.values()) {
      const next = schedule.timetable.steppedBack(now);
      this.#queue.put(schedule, this.#runs.has(schedule.name) ? schedule.timetable.following(now, true) : next);
    }
    for (const run of this.#runs.values()) run.isOffSchedule = true;
  }

  #sleep(now: number): void {
    if (this.#state !== 'asleep') return;
    const at = Math.min(this.#queue.earliest, now + this.#options.maxSleepMs);
    if (this.#timer !== undefined && this.#timer.at <= at) return;
    this.#timer?.cancel();
    this.#timer = { at, cancel: this.#clock.after(Math.max(0, at - now), () => this.#wake()) };
  }
}
