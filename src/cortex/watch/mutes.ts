import type { Alert, Acknowledgement as Mark, ProbeRef } from '../../model/alert.ts';
import { probeOf } from '../../model/api/host-alerts.ts';
import type { Problem, Silence } from '../../model/api/types.ts';
import type { MaintenanceWindow } from '../../model/maintenance.ts';
import { type Status, severity } from '../../model/result.ts';
import { isInForce } from '../../model/silence.ts';
import type { Suppressions } from '../../store/accounts/suppressions.ts';
import type { Fleet } from '../fleet.ts';
import type { Accounts } from '../logins/accounts.ts';
import { findingKey } from './assess.ts';
import { hostSilenceOf } from './host-silences.ts';
import { matcherOf, type ScopeMatcher } from './scope.ts';
import { type OpenProblem, problemId } from './watcher.ts';

/** It holds for the occurrence of a problem that began at `since`, until that gets worse than `status`. */
type Acknowledgement = NonNullable<Problem['acknowledged']> & { since: number; status: Status };

/** The cortex's silences and acknowledgements. */
export class Mutes {
  readonly silences: Suppressions<Silence>;
  readonly acknowledgements: Suppressions<Acknowledgement>;
  readonly #fleet: Fleet;
  readonly #maintenance: () => MaintenanceWindow[];
  readonly #matchers = new WeakMap<Silence, ScopeMatcher>();

  constructor(accounts: Accounts, fleet: Fleet, maintenance: () => MaintenanceWindow[] = () => []) {
    this.#maintenance = maintenance;
    this.silences = accounts.marks('silence');
    this.acknowledgements = accounts.marks('acknowledgement');
    this.#fleet = fleet;
  }

  of(problem: OpenProblem, now: number): Pick<Problem, 'acknowledged' | 'silenced'> {
    const silenced = this.silenceOf({ host: problem.host, probe: probeOf(problem) }, now);
    return { acknowledged: this.acknowledgementOf(problem), silenced };
  }

  acknowledgementOf(problem: OpenProblem): Mark | undefined {
    const mark = this.#acknowledgement(problem);
    return mark && { by: mark.by, time: mark.time, note: mark.note };
  }

  /** A series that flaps is a new problem after each recovery, and its acknowledgement holds until it settles. */
  acknowledgementOfFlapping(alert: Alert): Mark | undefined {
    const mark = this.acknowledgements.all.get(findingId(alert));
    if (mark === undefined || severity(alert.status) > severity(mark.status)) return undefined;
    return { by: mark.by, time: mark.time, note: mark.note };
  }

  /** The cortex's silence that lasts longest, or else a maintenance window or a silence of the host's own. */
  silenceOf(probe: ProbeRef, now: number): Problem['silenced'] {
    let silence: Silence | undefined;
    for (const each of this.silences.all.values()) {
      if (each.until > (silence?.until ?? '') && this.#covers(each, probe) && isInForce(each, now)) silence = each;
    }
    if (silence === undefined) return hostSilenceOf(this.#fleet, this.#maintenance(), probe, now);
    return { id: silence.id, until: silence.until, by: silence.by, note: silence.note };
  }

  /** Removes those that no longer apply, and returns whether there were any. */
  prune(problems: Iterable<OpenProblem>, now: number, flapping: () => Alert[] = () => []): boolean {
    const expired = [...this.silences.all.values()].filter((silence) => hasEnded(silence, now)).map(({ id }) => id);
    const unused = new Set(this.acknowledgements.all.keys());
    if (unused.size > 0) for (const problem of problems) if (this.#acknowledgement(problem)) unused.delete(problem.id);
    for (const alert of unused.size > 0 ? flapping() : [])
      if (this.acknowledgementOfFlapping(alert)) unused.delete(findingId(alert));
    this.silences.remove(expired);
    this.acknowledgements.remove([...unused]);
    return expired.length + unused.size > 0;
  }

  #acknowledgement(problem: OpenProblem): Acknowledgement | undefined {
    const mark = this.acknowledgements.all.get(problem.id);
    return mark && holdsFor(mark, problem) ? mark : undefined;
  }

  #covers(silence: Silence, ref: ProbeRef): boolean {
    const matches = this.#matchers.get(silence) ?? matcherOf(silence);
    this.#matchers.set(silence, matches);
    const host = this.#fleet.host(ref.host) ?? { name: ref.host, groups: [] };
    return matches.host(host) && matches.probe(ref.probe);
  }
}

/** The id of the problem behind an alert that a run found. */
export function findingId(alert: Alert): string {
  return problemId(alert.host, findingKey(alert.probe, alert));
}

export function hasEnded({ until }: Silence, now: number): boolean {
  return Date.parse(until) <= now;
}

export function holdsFor(mark: Acknowledgement, { since, status }: OpenProblem): boolean {
  return mark.since === since && severity(status) <= severity(mark.status);
}
