import { SECOND } from '../../base/text/quantity.ts';
import type { Fleet } from '../fleet.ts';
import type { OpenProblem, Watcher } from './watcher.ts';

/** Hosts that are cut off together had their last contact at most this far apart. */
const CONTACT_SPREAD_MS = 65 * SECOND;
/** Agents that can reach the cortex again are all back within this time. */
const RETURN_SPREAD_MS = 35 * SECOND;
/** The watcher looks at each host at least this often. */
const ROUND_MS = 11 * SECOND;
/** Steady news delays a message by at most so many waits. */
const MOST_WAITS = 3;

export interface Waits {
  groupWaitMs: number;
  silentAfterMs: number;
}

interface Parts {
  fleet: Fleet;
  watcher: Watcher;
  waits: () => Waits;
}

/** Decides when the news so far is all there will be of one event. */
export class Gathering {
  readonly #parts: Parts;
  #hasNews = false;
  #span: { first: number; last: number } | undefined;
  /** The last contact of the first host that fell silent. */
  #cutAt: number | undefined;
  #hasReturn = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  add(problem?: OpenProblem): void {
    this.#hasNews = true;
    if (problem?.kind !== 'silent') return;
    if (problem.status === 'ok') this.#hasReturn = true;
    else this.#cutAt ??= this.#parts.fleet.host(problem.host)?.lastContact;
  }

  /** True once for each gathering. */
  isRipe(now: number): boolean {
    if (this.#hasNews) this.#span = { first: this.#span?.first ?? now, last: now };
    this.#hasNews = false;
    if (this.#span === undefined) return false;
    const { groupWaitMs } = this.#parts.waits();
    // The clock may have stepped back.
    const [age, quiet] = [Math.abs(now - this.#span.first), Math.abs(now - this.#span.last)];
    if (quiet < groupWaitMs && age < MOST_WAITS * groupWaitMs) return false;
    if (groupWaitMs > 0 && this.#expectsMore(age)) return false;
    [this.#span, this.#cutAt, this.#hasReturn] = [undefined, undefined, false];
    return true;
  }

  /** Whether other hosts are about to fall silent, or to come back, for the same reason. */
  #expectsMore(age: number): boolean {
    const { fleet, watcher, waits } = this.#parts;
    const half = waits().silentAfterMs / 2;
    const spread = Math.min(CONTACT_SPREAD_MS, half);
    const cutAt = age < spread + ROUND_MS ? this.#cutAt : undefined;
    const awaitsReturns = this.#hasReturn && age < Math.min(RETURN_SPREAD_MS + ROUND_MS, half);
    if (cutAt === undefined && !awaitsReturns) return false;
    for (const { name, state, lastContact = Infinity } of fleet.hosts()) {
      if (state === 'retired') continue;
      const isSilent = watcher.condition(name).problems.has('silent');
      if (isSilent ? awaitsReturns : cutAt !== undefined && lastContact < cutAt + spread) return true;
    }
    return false;
  }
}
