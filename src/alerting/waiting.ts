// The part of a channel's routing that depends on the time: `hours`, `escalate_after` and acknowledgements.
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import { type AlertChange, type ProbeRef, probeKey } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import { seriesKey } from '../model/result.ts';
import { isWithinHours } from '../model/schedule/hours.ts';
import type { StateTable } from '../store/state.ts';
import type { ChannelView } from './alerts.ts';

/** How often an acknowledged or muted probe is looked at again. */
const REVIEW_MS = 10 * SECOND;

/** A probe with changes that one channel has yet to be notified of. */
export interface WaitingProbe extends ProbeRef {
  /** For `escalate_after`: when each alert could first have been notified, by series. */
  since: [series: string, time: number][];
}

export function isOpen({ hours, timezone }: Channel, now: number): boolean {
  return hours === undefined || isWithinHours(hours, now, timezone);
}

/** The probes that one channel must look at again later. They are stored, so that an escalation outlives a restart. */
export class Waiting {
  readonly #stored: StateTable<WaitingProbe>;
  readonly #source: ChannelView;
  readonly #probes = new Map<string, WaitingProbe & { dueAt: number }>();

  constructor(stored: StateTable<WaitingProbe>, source: ChannelView) {
    this.#stored = stored;
    this.#source = source;
    for (const [key, probe] of stored.list()) this.#probes.set(key, { ...probe, dueAt: 0 });
  }

  has(probe: ProbeRef): boolean {
    return this.#probes.size > 0 && this.#probes.has(probeKey(probe));
  }

  /** Returns the changes that the channel may get now, and remembers the probe if there are others. */
  admit(
    channel: Channel,
    { host, probe }: ProbeRef,
    changes: AlertChange[],
    isMuted: boolean,
    now: number,
  ): AlertChange[] {
    const key = probeKey({ host, probe });
    const known = new Map(this.#probes.get(key)?.since);
    const { escalateAfterMs = 0 } = channel;
    const isClosed = !isOpen(channel, now);
    const since: WaitingProbe['since'] = [];
    let dueAt = Infinity;
    const admitted = changes.filter((change) => {
      const isNew = change.previous === 'ok';
      // The wait starts when the other channels hear of the alert, and so not while it is muted.
      const start =
        isNew && escalateAfterMs > 0 ? (known.get(seriesKey(change)) ?? (isMuted ? undefined : now)) : undefined;
      const escalatesAt = start === undefined ? now : Math.min(start, now) + escalateAfterMs;
      const isHeld = isMuted || (isNew && this.#source.acknowledgementOf(change) !== undefined);
      if (!isHeld && !isClosed && escalatesAt <= now) return true;
      if (start !== undefined) since.push([seriesKey(change), Math.min(start, now)]);
      const opensAt = isClosed ? now - (now % MINUTE) + MINUTE : now;
      dueAt = Math.min(dueAt, Math.max(escalatesAt, opensAt, isHeld ? now + REVIEW_MS : now));
      return false;
    });
    // A muted probe comes back by itself when that ends.
    if (dueAt === Infinity || (isMuted && since.length === 0)) this.#forget(key);
    else {
      this.#probes.set(key, { host, probe, since, dueAt });
      this.#stored.set(key, { host, probe, since });
    }
    return admitted;
  }

  /** The probes to look at now. */
  takeDue(now: number): ProbeRef[] {
    const due: ProbeRef[] = [];
    for (const [key, waiting] of this.#probes) {
      if (waiting.dueAt > now) continue;
      waiting.dueAt = now + MINUTE;
      if (this.#source.exists(waiting)) due.push({ host: waiting.host, probe: waiting.probe });
      else this.#forget(key);
    }
    return due;
  }

  msUntilDue(now: number): number {
    let soonest = Infinity;
    for (const { dueAt } of this.#probes.values()) soonest = Math.min(soonest, dueAt);
    return Math.max(0, soonest - now);
  }

  /** After an edit of the channel, or a step of the clock. */
  reviewAll(): void {
    for (const waiting of this.#probes.values()) waiting.dueAt = 0;
  }

  #forget(key: string): void {
    if (this.#probes.delete(key)) this.#stored.delete(key);
  }
}
