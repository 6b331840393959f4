// `depends_on`: a probe's alerts are held back while one that it depends on is down, or may be.
import type { Clock } from '../base/clock.ts';
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import { type ProbeAlerts, type ProbeRef, probeKey } from '../model/alert.ts';
import type { StateTable } from '../store/state.ts';
import type { AlertSource } from './alerts.ts';

/** How long a status that `for:` is holding back is waited for. */
const PENDING_WAIT_MS = 10 * MINUTE;
/** Chains across hosts are not checked by any one kit, so the search is bounded. */
const MAX_SEARCHED = 1000;

/** Where a bad probe stands with its dependencies. Times are epoch milliseconds. */
export interface DependencyState {
  cause?: ProbeRef;
  /** When the cause was seen to be over, and the probe's latest run then. */
  causeEnded?: { time: number; runId?: string };
  /** The check of the dependencies, for the probe's newest alert: its `since`, its run's time and when it was seen. */
  check?: { since: number; runTime: number; askedAt: number; isDone?: boolean };
}

export class Dependencies {
  readonly #states: StateTable<DependencyState>;
  readonly #source: AlertSource;
  readonly #clock: Clock;
  /** How far the wall clock was ahead of the monotonic one when the states' times were last adjusted. */
  #clockOffset: number;
  /** The alerts as the channels see them. */
  readonly #current: AlertSource['current'];
  readonly #onCause: (probe: ProbeRef, cause: ProbeRef, now: number) => void;

  constructor(
    states: StateTable<DependencyState>,
    source: AlertSource,
    clock: Clock,
    current: AlertSource['current'] = (probe) => source.current(probe),
    onCause: (probe: ProbeRef, cause: ProbeRef, now: number) => void = () => {},
  ) {
    this.#states = states;
    this.#source = source;
    this.#clock = clock;
    this.#clockOffset = clock.now() - clock.monotonic();
    this.#current = current;
    this.#onCause = onCause;
  }

  /** The dependency that is down. Of probes that are all down and depend on each other, the first by name has none. */
  causeOf(probe: ProbeRef): ProbeRef | undefined {
    for (const dependency of this.#dependenciesOf(probe)) {
      const silence = this.#source.silentHostOf(dependency);
      if (silence !== undefined) return silence;
      if (!this.#isDown(dependency)) continue;
      if (probeKey(dependency) < probeKey(probe) || !this.#leadsTo(dependency, probe)) return dependency;
    }
    return undefined;
  }

  /** Whether the probe's alerts must wait. It asks for the runs that would decide that. */
  holds(probe: ProbeRef, now: number): boolean {
    this.#followClockStep();
    const key = probeKey(probe);
    const update = this.#dependenciesOf(probe).length > 0 ? this.#current(probe) : undefined;
    if (!update?.alerts?.length) {
      this.#states.delete(key);
      return false;
    }
    const state = this.#states.get(key) ?? {};
    const cause = this.causeOf(probe);
    if (cause !== undefined) {
      const isNew = state.cause === undefined || probeKey(state.cause) !== probeKey(cause);
      this.#states.set(key, { cause });
      if (isNew) this.#onCause(probe, cause, now);
      return true;
    }
    const isHeld = this.#awaitsOwnRun(update, state, now) || this.#awaitsDependencies(update, state, now);
    this.#states.set(key, state);
    return isHeld;
  }

  forgetRemovedProbes(): void {
    for (const [key] of this.#states.list()) {
      const [host = '', probe = ''] = key.split('/');
      if (!this.#source.exists({ host, probe })) this.#states.delete(key);
    }
  }

  /** Time that the clock skips, or that the host spends suspended, gives no run a chance, so it must not end a wait. */
  #followClockStep(): void {
    const stepMs = Math.round(this.#clock.now() - this.#clock.monotonic() - this.#clockOffset);
    if (Math.abs(stepMs) < SECOND) return;
    this.#clockOffset += stepMs;
    for (const [key, state] of this.#states.list()) {
      if (state.causeEnded) state.causeEnded.time += stepMs;
      if (state.check) state.check.askedAt += stepMs;
      this.#states.set(key, state);
    }
  }

  /** After the cause has ended, only a new run shows whether the probe is still bad. */
  #awaitsOwnRun(update: ProbeAlerts, state: DependencyState, now: number): boolean {
    if (state.cause === undefined) return false;
    const { result } = update;
    if (state.causeEnded === undefined) {
      state.causeEnded = { time: now, runId: result?.run_id };
      this.#rerun(update);
    }
    const { time, runId } = state.causeEnded;
    const hasRun = result?.run_id !== runId && (this.#source.measuredAt(update) ?? 0) >= time;
    const waitMs = result?.observed === 'ok' ? PENDING_WAIT_MS : hasRun ? 0 : this.#waitMs(update);
    // With the status ok, its only alert is that it was flapping.
    if (result?.status === 'ok' || Math.abs(now - time) < waitMs) return true;
    state.cause = undefined;
    state.causeEnded = undefined;
    return false;
  }

  /** A dependency that last ran before the probe turned bad may be down too. */
  #awaitsDependencies(update: ProbeAlerts, state: DependencyState, now: number): boolean {
    const since = (update.alerts ?? []).reduce((newest, alert) => Math.max(newest, Date.parse(alert.since)), 0);
    const isNew = state.check === undefined || (state.check.isDone && state.check.since < since);
    if (isNew || state.check === undefined) {
      const runTime = update.result === undefined ? now : (this.#source.measuredAt(update) ?? now);
      state.check = { since, runTime, askedAt: now };
    }
    const { runTime, askedAt, isDone } = state.check;
    if (isDone) return false;
    const undecided = this.#dependenciesOf(update).filter((dependency) => {
      const observed = this.#current(dependency)?.result?.observed;
      const isPending = observed === 'crit' || observed === 'unknown';
      const hasRun = (this.#source.measuredAt(dependency) ?? 0) >= runTime;
      if (isNew && !hasRun) this.#rerun(dependency);
      return Math.abs(now - askedAt) < (isPending ? PENDING_WAIT_MS : hasRun ? 0 : this.#waitMs(dependency));
    });
    if (undecided.length === 0) state.check = { ...state.check, since, isDone: true };
    return undecided.length > 0;
  }

  #dependenciesOf(probe: ProbeRef): ProbeRef[] {
    const named = this.#source.rulesOf(probe)?.dependsOn ?? [];
    return named.filter((other) => probeKey(other) !== probeKey(probe) && this.#source.exists(other));
  }

  #isDown(probe: ProbeRef): boolean {
    const { alerts = [], result } = this.#current(probe) ?? {};
    const isFailing = result?.outcome === 'failure' && alerts.length > 0;
    return isFailing || alerts.some(({ status, labels }) => status === 'crit' || labels?.problem === 'stale');
  }

  /** Whether `to` can be reached from `from` through probes that are down. */
  #leadsTo(from: ProbeRef, to: ProbeRef): boolean {
    const reached = new Map([[probeKey(from), from]]);
    for (const probe of reached.values()) {
      if (reached.size > MAX_SEARCHED) return true;
      for (const next of this.#dependenciesOf(probe)) if (this.#isDown(next)) reached.set(probeKey(next), next);
    }
    return reached.has(probeKey(to));
  }

  #waitMs(probe: ProbeRef): number {
    return this.#source.rulesOf(probe)?.waitMs ?? 0;
  }

  #rerun({ host, probe }: ProbeRef): void {
    if (this.#source.rulesOf({ host, probe })?.canRerun) this.#source.rerun({ host, probe });
  }
}
