import { probeOf } from '../../model/api/host-alerts.ts';
import type { Problem, Silence } from '../../model/api/types.ts';
import { type Status, severity } from '../../model/result.ts';
import type { Suppressions } from '../../store/accounts/suppressions.ts';
import type { Fleet } from '../fleet.ts';
import type { Accounts } from '../logins/accounts.ts';
import { matcherOf, type ScopeMatcher } from './scope.ts';
import type { OpenProblem } from './watcher.ts';

/** It holds for the occurrence of a problem that began at `since`, until that gets worse than `status`. */
type Acknowledgement = NonNullable<Problem['acknowledged']> & { since: number; status: Status };

/** The cortex's silences and acknowledgements. */
export class Mutes {
  readonly silences: Suppressions<Silence>;
  readonly acknowledgements: Suppressions<Acknowledgement>;
  readonly #fleet: Fleet;
  readonly #matchers = new WeakMap<Silence, ScopeMatcher>();

  constructor(accounts: Accounts, fleet: Fleet) {
    this.silences = accounts.marks('silence');
    this.acknowledgements = accounts.marks('acknowledgement');
    this.#fleet = fleet;
  }

  of(problem: OpenProblem, now: number): Pick<Problem, 'acknowledged' | 'silenced'> {
    const mark = this.#acknowledgement(problem);
    let silence: Silence | undefined;
    for (const each of this.silences.all.values()) {
      if (each.until > (silence?.until ?? '') && this.#covers(each, problem) && isInForce(each, now)) silence = each;
    }
    return {
      acknowledged: mark && { by: mark.by, time: mark.time, note: mark.note },
      silenced: silence && { id: silence.id, until: silence.until, by: silence.by, note: silence.note },
    };
  }

  /** Removes those that no longer apply, and returns whether there were any. */
  prune(problems: Iterable<OpenProblem>, now: number): boolean {
    const expired = [...this.silences.all.values()].filter((silence) => !isInForce(silence, now)).map(({ id }) => id);
    const unused = new Set(this.acknowledgements.all.keys());
    if (unused.size > 0) for (const problem of problems) if (this.#acknowledgement(problem)) unused.delete(problem.id);
    this.silences.remove(expired);
    this.acknowledgements.remove([...unused]);
    return expired.length + unused.size > 0;
  }

  #acknowledgement(problem: OpenProblem): Acknowledgement | undefined {
    const mark = this.acknowledgements.all.get(problem.id);
    return mark && holdsFor(mark, problem) ? mark : undefined;
  }

  #covers(silence: Silence, problem: OpenProblem): boolean {
    const matches = this.#matchers.get(silence) ?? matcherOf(silence);
    this.#matchers.set(silence, matches);
    const host = this.#fleet.host(problem.host) ?? { name: problem.host, groups: [] };
    return matches.host(host) && matches.probe(probeOf(problem));
  }
}

export function isInForce({ until }: Silence, now: number): boolean {
  return Date.parse(until) > now;
}

export function holdsFor(mark: Acknowledgement, { since, status }: OpenProblem): boolean {
  return mark.since === since && severity(status) <= severity(mark.status);
}
