import type { Grouping } from '../../alerting/group.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { type Fleet, isWatched } from '../fleet.ts';
import type { OpenProblem, Watcher } from './watcher.ts';

/** Hosts that are cut off together had their last contact at most this far apart. */
const CONTACT_SPREAD_MS = 65 * SECOND;
/** Agents that can reach the cortex again are all back within this time. */
const RETURN_SPREAD_MS = 35 * SECOND;
/** The watcher assesses each host at least this often. */
const ROUND_MS = 11 * SECOND;

export interface Waits {
  groupWaitMs: number;
  silentAfterMs: number;
}

interface Parts {
  fleet: Fleet;
  watcher: Watcher;
  waits: () => Waits;
}

/** Extends the group wait while an outage unfolds, so that hosts which fall silent or return together are one group. */
export class OutageWait implements Grouping {
  readonly #parts: Parts;
  /** The last contact of the first host that fell silent. */
  #cutAt: number | undefined;
  #hasReturn = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  observe(problem: OpenProblem): void {
    if (problem.kind !== 'silent') return;
    if (problem.status === 'ok') this.#hasReturn = true;
    else this.#cutAt ??= this.#parts.fleet.host(problem.host)?.lastContact;
  }

  waitMs(): number {
    return this.#parts.waits().groupWaitMs;
  }

  onFlush(): void {
    this.#cutAt = undefined;
    this.#hasReturn = false;
  }

  /** Whether other hosts are about to fall silent, or to come back, for the same reason. */
  expectsMore(age: number): boolean {
    const { fleet, watcher, waits } = this.#parts;
    const half = waits().silentAfterMs / 2;
    const spread = Math.min(CONTACT_SPREAD_MS, half);
    const cutAt = age < spread + ROUND_MS ? this.#cutAt : undefined;
    const awaitsReturns = this.#hasReturn && age < Math.min(RETURN_SPREAD_MS + ROUND_MS, half);
    if (cutAt === undefined && !awaitsReturns) return false;
    for (const { name, state, isUnwatched, lastContact = Infinity } of fleet.hosts()) {
      if (!isWatched({ state, isUnwatched })) continue;
      const isSilent = watcher.condition(name).problems.has('silent');
      if (isSilent ? awaitsReturns : cutAt !== undefined && lastContact < cutAt + spread) return true;
    }
    return false;
  }
}
