import { wildcard } from '../../base/text/wildcard.ts';
import type { Problem, Silence } from '../../model/api/types.ts';
import { type Status, severity } from '../../model/result.ts';
import type { Suppressions } from '../../store/accounts/suppressions.ts';
import type { Fleet } from '../fleet.ts';
import type { Accounts } from '../logins/accounts.ts';
import { probeOf } from './stand-ins.ts';
import type { OpenProblem } from './watcher.ts';

/** It is for one spell of a problem, which `since` names, up to the status that it had. */
type Acknowledgement = NonNullable<Problem['acknowledged']> & { since: number; status: Status };

/** What people have said of problems: that they know of one, or do not want to hear of some. */
export class Handling {
  readonly silences: Suppressions<Silence>;
  readonly acknowledgements: Suppressions<Acknowledgement>;
  readonly #fleet: Fleet;
  readonly #matchers = new WeakMap<Silence, Record<'host' | 'probe', (name: string) => boolean>>();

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
      silenced: silence && { id: silence.id, until: silence.until },
    };
  }

  /** Forgets what no longer holds, and says whether there was any. */
  prune(problems: Iterable<OpenProblem>, now: number): boolean {
    const over = [...this.silences.all.values()].filter((silence) => !isInForce(silence, now)).map(({ id }) => id);
    const spent = new Set(this.acknowledgements.all.keys());
    if (spent.size > 0) for (const problem of problems) if (this.#acknowledgement(problem)) spent.delete(problem.id);
    this.silences.remove(over);
    this.acknowledgements.remove([...spent]);
    return over.length + spent.size > 0;
  }

  #acknowledgement({ id, since, status }: OpenProblem): Acknowledgement | undefined {
    const mark = this.acknowledgements.all.get(id);
    return mark?.since === since && severity(status) <= severity(mark.status) ? mark : undefined;
  }

  #covers(silence: Silence, problem: OpenProblem): boolean {
    const { host = '*', group, probe = '*' } = silence;
    if (group !== undefined && !this.#fleet.host(problem.host)?.groups.includes(group)) return false;
    const matches = this.#matchers.get(silence) ?? { host: wildcard(host), probe: wildcard(probe) };
    this.#matchers.set(silence, matches);
    return matches.host(problem.host) && matches.probe(probeOf(problem));
  }
}

export function isInForce({ until }: Silence, now: number): boolean {
  return Date.parse(until) > now;
}
