// Stage 2: changes that come close together wait for each other, so that one event makes one notification.
import { probeKey } from '../model/alert.ts';
import type { PendingProbe } from './alerts.ts';
import type { AlertingState } from './state.ts';

/** A steady stream of changes delays a notification by at most this many group waits. */
const MAX_WAITS = 3;

export interface Grouping {
  /** How long no change must come before the group is flushed. */
  waitMs(): number;
  /** Whether a group of this age should wait longer, because more changes with the same cause are likely. */
  expectsMore(ageMs: number): boolean;
  onFlush(): void;
}

/** The probes that will share the next notification. They are stored, so that a restart loses none. */
export class Group {
  readonly #probes: AlertingState['grouped'];
  readonly #grouping: Grouping;
  /** True at the start, for the probes that were stored. */
  #hasChanged = true;
  #span: { first: number; last: number } | undefined;

  constructor(state: AlertingState, grouping: Grouping) {
    this.#probes = state.grouped;
    this.#grouping = grouping;
  }

  add({ host, probe, hasRecovery }: PendingProbe): void {
    const key = probeKey({ host, probe });
    this.#probes.set(key, { host, probe, hasRecovery: hasRecovery || (this.#probes.get(key)?.hasRecovery ?? false) });
    this.#hasChanged = true;
  }

  /** Empties the group and returns its probes if it is due. Otherwise it returns none. */
  flush(now: number): PendingProbe[] {
    if (this.#hasChanged) this.#span = { first: this.#span?.first ?? now, last: now };
    this.#hasChanged = false;
    if (this.#span === undefined) return [];
    const waitMs = this.#grouping.waitMs();
    // The clock may have stepped back.
    const [age, quiet] = [Math.abs(now - this.#span.first), Math.abs(now - this.#span.last)];
    if (quiet < waitMs && age < MAX_WAITS * waitMs) return [];
    if (waitMs > 0 && this.#grouping.expectsMore(age)) return [];
    this.#span = undefined;
    this.#grouping.onFlush();
    const entries = this.#probes.list();
    for (const [key] of entries) this.#probes.delete(key);
    return entries.map(([, probe]) => probe);
  }
}
