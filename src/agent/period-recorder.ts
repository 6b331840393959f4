import type { Timing } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import { withClockReading, withDoubtsAfter } from '../model/schedule/clock-doubts.ts';
import { GRACE_MS, type History, needsCatchUp, periodAt } from '../model/schedule/due.ts';
import { nextJitteredTime, type Plan } from '../model/schedule/jitter.ts';
import { advance, type Period, type PeriodLog, periodOf, withRuns, withSchedule } from '../model/schedule/periods.ts';
import { currentPeriodLog, periodLogs } from '../store/periods.ts';
import type { StateTable } from '../store/state.ts';
import type { Store } from '../store/store.ts';

export interface PeriodRecorderOptions {
  /** The host that the probe measures. */
  host: string;
  probe: string;
  timing: Timing;
}

/** Records one probe's periods on one host as they begin, succeed and end. The store's next commit saves them. */
export class PeriodRecorder {
  readonly #logs: StateTable<PeriodLog>;
  readonly #key: string;
  readonly #timing: Timing;
  #current: Period | undefined;
  /** The period around the last reading of the clock. Nothing begins or ends while the clock stays inside it. */
  #bounds: [start: number, end: number] = [0, 0];
  #lastReading: number | undefined;
  /** The scheduler starts no run for a scheduled time before this: when the probe was loaded, or its last run ended. */
  #idleSince: number;

  /** Undefined for a probe without periods. If it had some under an earlier schedule, they are closed. */
  static open(store: Store, options: PeriodRecorderOptions, history: History, now: number): PeriodRecorder | undefined {
    const log = currentPeriodLog(store, options, history, now);
    if (log !== undefined) periodLogs(store.state).set(`${options.host}/${options.probe}`, log);
    return log?.timing && new PeriodRecorder(store, options, now);
  }

  private constructor(store: Store, { host, probe, timing }: PeriodRecorderOptions, now: number) {
    this.#logs = periodLogs(store.state);
    this.#key = `${host}/${probe}`;
    this.#timing = timing;
    this.#idleSince = now;
  }

  /** The record of the period that contains `now`. There is none if nothing was due in it. */
  current(now: number): Period | undefined {
    if (now < this.#bounds[0] || now >= this.#bounds[1]) {
      this.#update(now, (log) => withClockReading(log, now, this.#lastReading));
    }
    this.#lastReading = now;
    return this.#current;
  }

  record(result: Result, now: number): void {
    this.current(now);
    this.#idleSince = now;
    const time = Date.parse(result.time);
    this.#update(now, (log) => {
      const isFirstSuccess = result.outcome === 'success' && periodOf(log, time)?.state !== 'done';
      return withRuns(isFirstSuccess ? withDoubtsAfter(log, time) : log, [result]);
    });
  }

  /** Marks the current period as missed once no run for it will start, and as open again if one will after all. */
  review(agentHost: string, history: History, isRunning: boolean, now: number): void {
    const period = this.current(now);
    if (period === undefined || period.state === 'done' || isRunning) return;
    const plan: Plan = { host: agentHost, timing: this.#timing };
    const nextScheduled = nextJitteredTime(plan, Math.max(now - GRACE_MS - 1, Math.min(this.#idleSince, now)));
    const state = nextScheduled < period.end || needsCatchUp(this.#timing, history, now) ? 'open' : 'missed';
    if (state === period.state) return;
    this.#update(now, (log) => ({
      ...log,
      periods: log.periods.map((each) => (each.due === period.due ? { ...each, state } : each)),
    }));
  }

  #update(now: number, change: (log: PeriodLog) => PeriodLog): void {
    // Read afresh, since retention edits the stored log.
    const stored = this.#logs.get(this.#key);
    if (stored === undefined) return;
    const log = advance(change(stored), now);
    this.#logs.set(this.#key, log);
    this.#current = periodOf(log, now);
    this.#bounds = periodAt(this.#timing, now) ?? [-Infinity, Infinity];
  }
}

/** Closes the logs of the probes that are gone or off, so that no later day counts as missed. */
export function closeOtherPeriods(store: Store, keys: ReadonlySet<string>, now: number): void {
  const logs = periodLogs(store.state);
  for (const [key, log] of logs.list()) {
    if (log.timing !== undefined && !keys.has(key)) logs.set(key, withSchedule(log, undefined, { failures: 0 }, now));
  }
}
