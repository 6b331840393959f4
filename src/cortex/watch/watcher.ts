import { SECOND } from '../../base/text/quantity.ts';
import { alertChanges } from '../../model/alert.ts';
import { type Status, worst } from '../../model/result.ts';
import { defineState, type StateStore } from '../../store/state.ts';
import type { Fleet, FleetHost } from '../fleet.ts';
import { digest } from '../logins/secrets.ts';
import { assess, type Limits, type Symptom } from './assess.ts';
import { withUnresolved } from './unresolved.ts';

export const PROBLEMS_PREFIX = 'problems/';
const storedProblems = defineState<StoredProblem[]>(PROBLEMS_PREFIX);
/** Each host is assessed within this many ticks, and at the next one if it has reported. */
const TICKS_PER_ROUND = 10;
const HOSTS_PER_TICK = 200;
/** A longer time between two ticks means that the cortex was not listening. */
const STALL_MS = 20 * SECOND;
/** A longer time between two contacts means that the host was away. */
const ABSENCE_MS = 90 * SECOND;
const SMALL_SKEW_MS = 5 * SECOND;

export interface OpenProblem extends Symptom {
  id: string;
  host: string;
  /** When it began, on the cortex's clock. For what a run found, that is the time of the first such run. */
  since: number;
}

export interface Condition {
  /** The worst of its problems. */
  status: Status;
  /** By key. */
  problems: ReadonlyMap<string, OpenProblem>;
}

/** A problem began, changed its status, or was resolved, which makes its status `ok`. */
export type OnChange = (problem: OpenProblem, previous: Status) => void;

export interface WatcherParts {
  fleet: Fleet;
  /** Where open problems outlive a restart. */
  state: StateStore;
  limits: () => Limits;
  /** How long a host that is back gets to send its current results. */
  settleMs: number;
  /** False while the cortex cannot store results, which is not the fault of the probes that then look stale. */
  isReceiving?: () => boolean;
}

type StoredProblem = Pick<
  OpenProblem,
  'key' | 'id' | 'kind' | 'probe' | 'name' | 'labels' | 'status' | 'since' | 'isOld'
>;

const HEALTHY: Condition = { status: 'ok', problems: new Map() };

/** Keeps the list of every host's problems up to date. */
export class Watcher {
  readonly #parts: WatcherParts;
  readonly #conditions = new Map<string, Condition>();
  readonly #contacts = new Map<string, { last: number; steadySince: number }>();
  readonly #listeners = new Set<OnChange>();
  readonly #due = new Set<string>();
  #round: string[] = [];
  #share = HOSTS_PER_TICK;
  #listeningSince: number;
  #lastTick: number;
  #refusedAt = -Infinity;

  constructor(parts: WatcherParts, now: number) {
    this.#parts = parts;
    this.#listeningSince = now;
    this.#lastTick = now;
    this.reloadAll();
    parts.fleet.subscribe(({ host }) => this.#due.add(host));
  }

  /** Gives the function that ends the subscription. */
  onChange(listener: OnChange): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Goes on from the stored problems, which the leading cortex writes. The next assessment reports how they differ. */
  reloadAll(): void {
    this.#conditions.clear();
    for (const [host] of storedProblems(this.#parts.state).list()) this.reload(host);
    for (const { name } of this.#parts.fleet.hosts()) this.#due.add(name);
  }

  reload(host: string): void {
    const stored = storedProblems(this.#parts.state).get(host);
    if (stored === undefined) this.#conditions.delete(host);
    else this.#conditions.set(host, conditionOf(stored.map((problem) => ({ ...problem, host, message: '' }))));
    this.#due.add(host);
  }

  /** Call it when hosts can make contact again, so that the time before does not make them silent. */
  resume(now: number): void {
    [this.#listeningSince, this.#lastTick] = [now, now];
  }

  condition(host: string): Condition {
    return this.#conditions.get(host) ?? HEALTHY;
  }

  *problems(): Generator<OpenProblem> {
    for (const { problems } of this.#conditions.values()) yield* problems.values();
  }

  /** To be called each second. */
  tick(now: number): void {
    if (Math.abs(now - this.#lastTick) > STALL_MS) this.#listeningSince = now;
    this.#lastTick = now;
    if (this.#parts.isReceiving?.() === false) this.#refusedAt = now;
    if (this.#round.length === 0) {
      this.#round = Array.from(this.#parts.fleet.hosts(), ({ name }) => name);
      this.#share = Math.max(HOSTS_PER_TICK, Math.ceil(this.#round.length / TICKS_PER_ROUND));
    }
    for (const name of this.#round.splice(-this.#share)) this.#due.add(name);
    this.catchUp();
  }

  /** Assesses the hosts that have reported. It keeps the time of the last tick, since only a tick notices a stall. */
  catchUp(): void {
    for (const name of this.#due) {
      this.#due.delete(name);
      this.#assessHost(name);
    }
  }

  #assessHost(name: string): void {
    const { fleet, state, limits } = this.#parts;
    const host = fleet.host(name);
    const before = this.condition(name).problems;
    const reporter = host?.collector === undefined ? host : fleet.host(host.collector);
    const now = Math.max(this.#lastTick, reporter?.lastContact ?? 0);
    const circumstances = {
      ...limits(),
      now,
      listeningSince: this.#listeningSince,
      reporter,
      isSettled: this.#isSettled(reporter),
      isOpen: (key: string): boolean => before.has(key),
    };
    const symptoms =
      host === undefined
        ? []
        : withUnresolved(host, assess(host, circumstances), before, now, significantSkew(reporter));
    if (symptoms.length === 0 && before.size === 0) return;

    const after = conditionOf(
      symptoms.map((symptom) => {
        const { id, since } = before.get(symptom.key) ?? {
          id: problemId(name, symptom.key),
          since: Math.min(now, Date.parse(symptom.runTimes?.started ?? '') - significantSkew(reporter) || now),
        };
        return { ...symptom, id, host: name, since, isOld: symptom.isOld && (before.get(symptom.key)?.isOld ?? true) };
      }),
    );
    if (symptoms.length === 0) this.#conditions.delete(name);
    else this.#conditions.set(name, after);

    const changes = alertChanges(before, after.problems);
    // A problem that a fresh result confirms can now be notified, although its status is the same.
    for (const [key, problem] of after.problems) {
      const { status, isOld } = before.get(key) ?? {};
      const isNews = isOld !== problem.isOld || isAnotherFailedRun(problem, before.get(key));
      if (status === problem.status && isNews) changes.push({ ...problem, previous: status });
    }
    if (changes.length === 0) return;
    if (symptoms.length === 0) storedProblems(state).delete(name);
    else storedProblems(state).set(name, [...after.problems.values()].map(toStored));
    for (const { previous, ...problem } of changes) for (const listener of this.#listeners) listener(problem, previous);
  }

  #isSettled(reporter: FleetHost | undefined): boolean {
    const last = reporter?.lastContact;
    if (reporter === undefined || last === undefined) return false;
    const known = this.#contacts.get(reporter.name);
    const absence = Math.min(ABSENCE_MS, this.#parts.limits().silentAfterMs);
    const wasAway = known === undefined || Math.abs(last - known.last) > absence || known.last < this.#listeningSince;
    const steadySince = wasAway ? last : known.steadySince;
    this.#contacts.set(reporter.name, { last, steadySince });
    return last - Math.max(steadySince, this.#refusedAt) >= this.#parts.settleMs;
  }
}

/** The same each time that the problem occurs. */
export function problemId(host: string, key: string): string {
  return digest(`${host} ${key}`).slice(0, 16);
}

/** The measured skew includes the network's delay, which must not shift the time of a run. */
function significantSkew(host: FleetHost | undefined): number {
  const skewMs = host?.skewMs ?? 0;
  return Math.abs(skewMs) > SMALL_SKEW_MS ? skewMs : 0;
}

/** Each failed run of a job is notified. */
function isAnotherFailedRun({ result }: Symptom, before: Symptom | undefined): boolean {
  return result?.job === true && result.outcome !== 'success' && result.run_id !== before?.result?.run_id;
}

function conditionOf(problems: OpenProblem[]): Condition {
  return {
    status: problems.reduce<Status>((status, problem) => worst(status, problem.status), 'ok'),
    problems: new Map(problems.map((problem) => [problem.key, problem])),
  };
}

function toStored({ key, id, kind, probe, name, labels, status, since, isOld }: OpenProblem): StoredProblem {
  return { key, id, kind, probe, name, labels, status, since, isOld };
}
