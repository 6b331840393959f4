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
  /** Starts a run. Whoever does so calls `finished` at its end, which may be at once. */
  start(name: string, lateMs: number): void;
  /** A scheduled time came while the probe was still running. */
  overlap(name: string): void;
  /** Called at each wake. */
  beat(): void;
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

interface Entry {
  name: string;
  timetable: Timetable;
}

interface Run {
  /** A reload may have replaced it since. */
  entry: Entry | undefined;
  startedAt: number;
  /** It started out of step, so it is no overrun if it lasts into the next scheduled time. */
  excused: boolean;
}

/** Smaller steps of the clock are simply waited out. */
const MIN_STEP_MS = 2 * SECOND;
const ON_TIME_MS = 250;

/** Starts every probe when it is due, from one timer. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #clock: Clock;
  readonly #entries = new Map<string, Entry>();
  readonly #runs = new Map<string, Run>();
  readonly #agenda = new DueQueue<Entry>();
  /** The clock less the monotonic clock, at the last look. */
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
    for (const [name, entry] of this.#entries) {
      if (kept.has(name)) continue;
      this.#entries.delete(name);
      this.#agenda.remove(entry);
    }
    // Only now, as a clock step asks for the history of every entry, and a removed probe has none.
    const now = this.#now();
    for (const { name, timing } of probes) {
      if (this.#entries.has(name)) continue;
      const timetable = new Timetable({ host: this.#options.host, timing }, () => this.#options.history(name));
      const entry = { name, timetable };
      this.#entries.set(name, entry);
      this.#agenda.put(entry, this.#runs.has(name) ? timetable.following(now, true) : timetable.first(now));
    }
    this.#sleep(now);
  }

  /** Takes note of a run that was started from outside. */
  began(name: string): void {
    const now = this.#now();
    const entry = this.#entries.get(name);
    this.#runs.set(name, { entry, startedAt: now, excused: true });
    if (entry?.timetable.hasPeriod) this.#agenda.put(entry, entry.timetable.following(now, true));
    this.#sleep(now);
  }

  /** `history` must already tell of this run. */
  finished(name: string, outcome: Outcome): void {
    const run = this.#runs.get(name);
    const entry = this.#entries.get(name);
    this.#runs.delete(name);
    if (run === undefined || entry === undefined) return;
    if (run.entry === entry && !entry.timetable.isMovedBy(outcome)) return;
    const now = this.#now();
    const { timetable } = entry;
    this.#agenda.put(
      entry,
      run.entry === entry ? timetable.finished(outcome, run.startedAt, now) : timetable.first(now),
    );
    this.#sleep(now);
  }

  /** Nothing is called back after it, though runs may still finish. */
  stop(): void {
    this.#state = 'stopped';
    this.#entries.clear();
    this.#timer?.cancel();
  }

  #wake(): void {
    this.#timer = undefined;
    this.#state = 'awake';
    this.#options.beat();
    const now = this.#now();
    for (const entry of this.#agenda.dueBy(now)) {
      // An earlier start may have stopped the scheduler, or moved or removed this probe.
      if (this.#state !== 'awake') return;
      const due = this.#agenda.timeOf(entry);
      if (due !== undefined && due <= now) this.#fire(entry, now - due, now);
    }
    if (this.#state !== 'awake') return;
    this.#state = 'asleep';
    this.#sleep(this.#now());
  }

  #fire(entry: Entry, lateMs: number, now: number): void {
    const { name, timetable } = entry;
    const run = this.#runs.get(name);
    if (run !== undefined) {
      this.#agenda.put(entry, timetable.following(now, true));
      if (!run.excused) this.#options.overlap(name);
      run.excused = false;
      return;
    }
    const next = timetable.rests(now) || timetable.isMissed(lateMs) ? timetable.next(now) : now;
    if (next > now) {
      this.#agenda.put(entry, next);
      return;
    }
    const onTime = lateMs <= ON_TIME_MS && timetable.isScheduled(now - lateMs);
    this.#agenda.put(entry, timetable.following(now, onTime));
    this.#runs.set(name, { entry, startedAt: now, excused: !onTime });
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
    for (const entry of this.#entries.values()) {
      const next = entry.timetable.steppedBack(now);
      this.#agenda.put(entry, this.#runs.has(entry.name) ? entry.timetable.following(now, true) : next);
    }
    for (const run of this.#runs.values()) run.excused = true;
  }

  #sleep(now: number): void {
    if (this.#state !== 'asleep') return;
    const at = Math.min(this.#agenda.earliest, now + this.#options.maxSleepMs);
    if (this.#timer !== undefined && this.#timer.at <= at) return;
    this.#timer?.cancel();
    this.#timer = { at, cancel: this.#clock.after(Math.max(0, at - now), () => this.#wake()) };
  }
}
