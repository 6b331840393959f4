// Stage 3: the changes of a probe that is silenced, acknowledged or dependent on one that is down are held back, and notified when that ends.
import { type ProbeRef, probeKey } from '../model/alert.ts';
import type { ChannelView, PendingProbe } from './alerts.ts';
import type { AlertingState } from './state.ts';

/** Keeps the list of probes whose changes are held back. The source decides what is muted. */
export class Muter {
  readonly #stored: AlertingState['muted'];
  readonly #held: Map<string, PendingProbe>;
  readonly #source: ChannelView;

  constructor(state: AlertingState, source: ChannelView) {
    this.#stored = state.muted;
    this.#held = new Map(state.muted.list());
    this.#source = source;
  }

  get isHolding(): boolean {
    return this.#held.size > 0;
  }

  isHeld(probe: ProbeRef): boolean {
    return this.#held.has(probeKey(probe));
  }

  /** Holds the probe back if it is muted, and returns whether it is. */
  hold({ host, probe, hasRecovery }: PendingProbe, now: number): boolean {
    const key = probeKey({ host, probe });
    const pending = { host, probe, hasRecovery: hasRecovery || this.#held.get(key)?.hasRecovery };
    if (!this.#source.isMuted(pending, now)) {
      this.#forget(key);
      return false;
    }
    this.#held.set(key, pending);
    this.#stored.set(key, pending);
    return true;
  }

  /** Returns the held probes that are no longer muted or no longer exist, and forgets them. */
  release(now: number): PendingProbe[] {
    const source = this.#source;
    const released = [...this.#held.values()].filter((probe) => !source.exists(probe) || !source.isMuted(probe, now));
    for (const probe of released) this.#forget(probeKey(probe));
    return released;
  }

  #forget(key: string): void {
    if (this.#held.delete(key)) this.#stored.delete(key);
  }
}
