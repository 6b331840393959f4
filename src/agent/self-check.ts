import { type OwnHealth, type OwnProblem, OwnProblems } from '../alerting/own-problems.ts';
import { formatDuration, SECOND } from '../base/text/quantity.ts';
import { AGENT_ALERTS, type ProbeRef, probeKey } from '../model/alert.ts';
import { type Assignment, assign, titleOf } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import { isStale } from '../model/schedule/due.ts';
import { missedPeriod } from '../model/schedule/missed-period.ts';
import { hasPeriod } from '../model/schedule/schedule.ts';
import { readHistory } from '../store/probe-state.ts';
import type { Store } from '../store/store.ts';

/** Allows for a busy host, and for the clock's steps, which the scheduler notices within this time. */
const SLACK_MS = 15 * SECOND;
/** The most that the protocol allows. */
const MAX_FOR_CORTEX = 20;

interface Watched {
  assignment: Assignment;
  /** When it last gave a result, or when this agent could first have run it. */
  heardAt: number;
  /** Whether this agent has had a result of it. */
  hasRun: boolean;
  /** When it was first found to be overdue. */
  overdueAt?: number;
  /** Why its last run could not start. That result is an alert already. */
  starved?: string;
}

/** Finds what is wrong with the agent itself, including probes that have stopped giving results or have missed their time. */
export class SelfCheck {
  readonly problems: OwnProblems;
  readonly #store: Store;
  #host = '';
  #watched = new Map<string, Watched>();

  constructor(store: Store) {
    this.#store = store;
    this.problems = new OwnProblems(store.state);
  }

  messagesAbout(...kinds: string[]): string[] {
    return this.problems.all
      .filter(({ labels }) => kinds.includes(labels?.problem ?? ''))
      .map(({ message }) => message);
  }

  starvedProbes(): string[] {
    return [...this.#watched.values()].flatMap(({ assignment, starved }) =>
      starved ? `${titleOf(assignment)} is ${starved}` : [],
    );
  }

  /** A cortex finds stale probes, a shared identity and its own absence by itself. */
  messagesForCortex(): string[] {
    const messages = this.messagesAbout('kit', 'store', 'channel', 'output');
    return messages.filter((message) => !message.startsWith('Cannot send to cortex:')).slice(0, MAX_FOR_CORTEX);
  }

  apply({ host, probes }: Config, now: number): void {
    this.#host = host;
    const on = probes.filter(({ enabled }) => enabled);
    const before = this.#watched;
    this.#watched = new Map();
    for (const assignment of assign(on, host)) {
      const key = probeKey({ host: assignment.host, probe: assignment.probe.name });
      const known = before.get(key);
      const isSameSchedule = JSON.stringify(known?.assignment.probe.timing) === JSON.stringify(assignment.probe.timing);
      this.#watched.set(key, { hasRun: false, heardAt: now, ...(isSameSchedule && known), assignment });
    }
    this.problems.outputsOpened(now);
  }

  /** Takes each result that measured something. Returns whether its probe was stale or had missed its time. */
  observe(result: Result, now: number): boolean {
    const { outcome, attempts, job, error } = result;
    const starved =
      outcome === 'failure' && attempts === 0 && !job && error?.kind === 'timeout' ? error.message : undefined;
    const watched = this.#watched.get(probeKey(result));
    if (watched !== undefined) Object.assign(watched, { heardAt: now, hasRun: true, overdueAt: undefined, starved });
    return this.problems.all.length > 0 && this.problems.of(result).length > 0;
  }

  /** Time that the clock skipped is no time without results. */
  clockStepped(ms: number): void {
    for (const watched of this.#watched.values()) watched.heardAt += ms;
  }

  /** Returns the probes whose alerts have changed. */
  check(health: OwnHealth, now: number): ProbeRef[] {
    // Before the first config, no stored alert may be taken for resolved.
    if (this.#host === '') return [];
    const late = [...this.#watched.values()].flatMap(
      (watched) => this.#staleness(watched, now) ?? this.#missedRun(watched, now) ?? [],
    );
    return this.problems.update({ host: this.#host, probe: AGENT_ALERTS }, health, late, now);
  }

  /** Without `catch_up`, nothing else shows that a whole period goes by without a run. */
  #missedRun({ assignment: { host, probe: config } }: Watched, now: number): OwnProblem | undefined {
    if (config.timing.catchUp || !hasPeriod(config.timing)) return undefined;
    const ref = { host, probe: config.name };
    const isOpen = this.problems.of(ref).some(({ labels }) => labels?.problem === 'owed');
    const history = readHistory(this.#store, host, config.name, now);
    if (!isOpen && history.period?.state !== 'missed') return undefined;
    // An open alert does not depend on the latest result, so only a new one costs a query.
    const current = isOpen ? undefined : this.#store.latest(host).find(({ probe }) => probe === config.name);
    const message = missedPeriod({ config, history, current }, now, isOpen);
    return message === undefined ? undefined : { ...ref, labels: { problem: 'owed' }, status: 'warn', message };
  }

  #staleness(watched: Watched, now: number): OwnProblem | undefined {
    const { assignment, heardAt, hasRun } = watched;
    const { host, probe } = assignment;
    const allowedMs = (probe.timeoutMs + probe.killAfterMs + probe.retryDelayMs) * (probe.retries + 1);
    const isOverdue =
      now - heardAt > allowedMs &&
      isStale(probe.timing, heardAt, allowedMs, readHistory(this.#store, host, probe.name), now);
    watched.overdueAt = isOverdue ? (watched.overdueAt ?? now) : undefined;
    if (watched.overdueAt === undefined || now - watched.overdueAt < SLACK_MS) {
      // Only a result ends the alert: a restart or an edit does not.
      const open = hasRun ? [] : this.problems.of({ host, probe: probe.name });
      return open.find(({ labels }) => labels?.problem === 'stale');
    }
    const waited = formatDuration(Math.round((now - heardAt) / SECOND) * SECOND);
    const message = `stale: no result of ${titleOf(assignment)} for ${waited}`;
    return { host, probe: probe.name, labels: { problem: 'stale' }, status: 'unknown', message };
  }
}
