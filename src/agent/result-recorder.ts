import { type Clock, systemClock } from '../base/clock.ts';
import { titleOf } from '../model/assignments.ts';
import type { Probe } from '../model/config.ts';
import type { Report, Result } from '../model/result.ts';
import type { History } from '../model/schedule/due.ts';
import { hasPeriod, nextTime } from '../model/schedule/schedule.ts';
import { localDay } from '../model/schedule/zone.ts';
import { type BuiltResult, buildResult, overlapResult } from '../probes/runner/build-result.ts';
import type { StatusChange } from '../probes/runner/debounce.ts';
import { stampFindings } from '../probes/runner/finding-times.ts';
import { describeChanges, reportChanges } from '../probes/runner/report-changes.ts';
import type { Run, RunStart } from '../probes/runner/runner.ts';
import { jobHistory } from '../store/job-state.ts';
import { lastReports, type ProbeState, probeStates, withPeriod } from '../store/probe-state.ts';
import type { Store } from '../store/store.ts';
import { PeriodRecorder } from './period-recorder.ts';

export interface RecordedResult {
  result: Result;
  changes: StatusChange[];
  /** The assignment's title, such as `CPU` or `HARDWARE on db1`. */
  title: string;
  /** The result's host, if that was reached over SSH. */
  targetHost?: string;
}

/** Turns one probe's runs on one host into results, and stages each in the store with the state that it changes. */
export class ResultRecorder {
  readonly #store: Store;
  readonly #host: string;
  readonly #stateKey: string;
  readonly #probe: Probe;
  readonly #durable: boolean;
  readonly #clock: Clock;
  readonly #periods: PeriodRecorder | undefined;
  #state: ProbeState;
  #lastSuccess: number | undefined;

  constructor(store: Store, host: string, probe: Probe, clock: Clock = systemClock) {
    this.#clock = clock;
    this.#store = store;
    this.#host = host;
    this.#stateKey = `${host}/${probe.name}`;
    this.#probe = probe;
    this.#durable = hasPeriod(probe.timing) || probe.timing.oncePer !== undefined || probe.timing.job === true;
    this.#lastSuccess = store.lastSuccess(host, probe.name)?.time;
    const known = probeStates(store.state).get(this.#stateKey);
    this.#state = known ?? { firstSeen: clock.now(), failures: 0, held: [] };
    if (known === undefined) this.#saveState();
    this.#periods = PeriodRecorder.open(
      store,
      { host, probe: probe.name, timing: probe.timing },
      this.history,
      clock.now(),
    );
  }

  get history(): History {
    const { firstSeen, failures, lastFailure } = this.#state;
    const job = this.#probe.timing.job && jobHistory(this.#store.state, this.#host, this.#probe.name);
    const history = { firstSeen, failures, lastFailure, lastSuccess: this.#lastSuccess, ...job };
    return withPeriod(history, this.#periods?.current(this.#clock.now()));
  }

  /** Records the periods that have begun or been missed by now. */
  reviewPeriods(agentHost: string, isRunning: boolean): void {
    this.#periods?.review(agentHost, this.history, isRunning, this.#clock.now());
  }

  /** The result that the run would have if it were recorded now. */
  build(run: Run): BuiltResult {
    return buildResult(run, this.#measuredStates(), this.#probe.for);
  }

  record(run: Run, { result, states, changes }: BuiltResult = this.build(run)): RecordedResult {
    const before = this.#state;
    const held = stampFindings(result, before.held, states);
    const after: ProbeState = { ...before, held };
    if (result.outcome === 'success') {
      this.#lastSuccess = run.time;
      after.failures = 0;
      if (result.report !== undefined) this.#compareReport(result, result.report);
    } else if (result.outcome === 'failure') {
      after.failures++;
      after.lastFailure = this.#failureTime(run);
    }
    this.#state = after;
    if (changes.length > 0 || after.failures !== before.failures || isPending(before) || isPending(after)) {
      this.#saveState();
    }
    return this.#stage(result, changes, run);
  }

  recordOverlap(start: RunStart): RecordedResult {
    return this.#stage(overlapResult(start, this.#measuredStates()), [], start);
  }

  /** A run counts for the period in which it started, so one that fails after that has ended must not delay the next period's. */
  #failureTime({ time }: RunStart): number {
    const { timing } = this.#probe;
    const catchesUp = hasPeriod(timing) && timing.catchUp && !timing.job;
    return Math.min(this.#clock.now(), catchesUp ? nextTime(timing, time) - 1 : Infinity);
  }

  /** Undefined until a run has succeeded or failed. */
  #measuredStates(): ProbeState['held'] | undefined {
    const { held, failures } = this.#state;
    return this.#lastSuccess === undefined && failures === 0 && held.length === 0 ? undefined : held;
  }

  #stage(result: Result, changes: StatusChange[], start: RunStart): RecordedResult {
    this.#periods?.record(result, this.#clock.now());
    this.#store.add({ result, day: localDay(start.time, this.#probe.timing.timezone), durable: this.#durable });
    return { result, changes, title: titleOf(start), targetHost: start.remote?.name };
  }

  #saveState(): void {
    probeStates(this.#store.state).set(this.#stateKey, this.#state);
  }

  #compareReport(result: Result, report: Report): void {
    const reports = lastReports(this.#store.state);
    const previous = reports.get(this.#stateKey);
    const changes = reportChanges(previous ?? report, report);
    if (previous === undefined || changes.length > 0) reports.set(this.#stateKey, report);
    if (changes.length === 0) return;
    result.changes = changes;
    result.message = `changed: ${describeChanges(changes)}; ${result.message}`;
  }
}

function isPending({ held }: ProbeState): boolean {
  return held.some(({ pending }) => pending !== undefined);
}
