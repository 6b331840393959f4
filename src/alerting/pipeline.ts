// alerts -> group -> mute -> deduplicate -> queue -> deliver. Each stage is the file of that name.
// The first three are shared by all channels. Each channel has a Receiver, which runs the last three.
import { type Clock, systemClock } from '../base/clock.ts';
import { counted, MINUTE, SECOND } from '../base/text/quantity.ts';
import type { ProbeAlerts } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import type { AlertSource, PendingProbe } from './alerts.ts';
import { type KnownChannel, matchChannels, saveChannels } from './channel-ids.ts';
import type { DeliveryParts } from './deliver.ts';
import { Group, type Grouping } from './group.ts';
import { Muter } from './mute.ts';
import { Receiver } from './receiver.ts';
import type { AlertingState, ChannelFailure } from './state.ts';

/** A command ends a silence without contacting the daemon. */
const MUTE_POLL_MS = 2 * SECOND;
/** The clock may step while a timer runs. */
const LONGEST_SLEEP_MS = MINUTE;

export interface PipelineParts extends DeliveryParts {
  source: AlertSource;
  state: AlertingState;
  clock?: Clock;
  /** With it, the owner must call `tick` each second. Without it, each probe's changes are notified at once. */
  grouping?: Grouping;
}

/** Turns the alerts of any number of hosts into notifications. It keeps no timer while there is no alert. */
export class Pipeline {
  readonly #parts: PipelineParts;
  readonly #clock: Clock;
  readonly #group: Group | undefined;
  readonly #muter: Muter;
  #receivers = new Map<number, Receiver>();
  /** The last tries of channels that were removed. */
  #stopping: Promise<unknown> = Promise.resolve();
  #cancelTimer: (() => void) | undefined;
  #isStopped = false;

  constructor(parts: PipelineParts) {
    this.#parts = parts;
    this.#clock = parts.clock ?? systemClock;
    this.#group = parts.grouping && new Group(parts.state, parts.grouping);
    this.#muter = new Muter(parts.state, parts.source);
  }

  get unsent(): number {
    return [...this.#receivers.values()].reduce((sum, { queue }) => sum + queue.size, 0);
  }

  /** A sentence for each channel that is failing. */
  troubles(): string[] {
    return this.failures().map(({ channel, message }) => `Cannot notify ${channel}: ${message}`);
  }

  failures(): (ChannelFailure & { channel: string })[] {
    return [...this.#receivers.values()].flatMap(({ worker }) => worker.failure ?? []);
  }

  apply(channels: readonly Channel[]): void {
    const ids = matchChannels(this.#parts.state, channels);
    saveChannels(this.#parts.state, ids);
    for (const channel of ids.removed) this.#removeChannel(channel);
    const before = this.#receivers;
    this.#receivers = new Map();
    const parts = { ...this.#parts, clock: this.#clock, wake: () => this.#wakeIn(0) };
    for (const { id, channel } of ids.present) {
      const receiver = before.get(id) ?? new Receiver(parts, id, channel);
      receiver.configure(channel);
      receiver.forgetRemovedProbes(this.#clock.now());
      this.#receivers.set(id, receiver);
    }
    this.#wakeIn(0);
  }

  /** Notes that a probe's alerts changed. They are read from the source when its group is flushed. */
  add(probe: PendingProbe): void {
    if (this.#group === undefined) this.#flush([probe], this.#clock.now());
    else this.#group.add(probe);
  }

  tick(now: number): void {
    for (const probe of this.#muter.release(now)) this.add(probe);
    this.#flush(this.#group?.flush(now) ?? [], now);
  }

  /**
   * Takes one group, of different probes or hosts, through the remaining stages. Each channel gets at most one
   * notification. The owner's next commit stores it, and delivery starts in a later turn of the event loop.
   */
  notify(group: (ProbeAlerts & PendingProbe)[], now: number): void {
    const receivers = [...this.#receivers.values()];
    // Most runs change nothing, and then no silences need to be read.
    const changed = group.filter((update) => receivers.some((receiver) => receiver.hasChanges(update)));
    if (changed.length === 0) return;
    const muted = new Set(changed.filter((update) => this.#muter.hold(update, now)));
    for (const receiver of receivers) receiver.notify(changed, muted, this.#clock.now());
    this.#wakeIn(0);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#cancelTimer?.();
    await Promise.all([this.#stopping, ...[...this.#receivers.values()].map(({ worker }) => worker.stop())]);
  }

  #flush(probes: PendingProbe[], now: number): void {
    const { source } = this.#parts;
    const existing = probes.filter((probe) => source.exists(probe));
    if (existing.length < probes.length) {
      for (const receiver of this.#receivers.values()) receiver.forgetRemovedProbes(this.#clock.now());
      this.#wakeIn(0);
    }
    const group = existing.flatMap((probe) => {
      const current = source.current(probe);
      return current === undefined ? [] : { ...probe, ...current };
    });
    this.notify(group, now);
  }

  #removeChannel({ id, name }: KnownChannel): void {
    const { state, log } = this.#parts;
    this.#stopping = Promise.all([this.#stopping, this.#receivers.get(id)?.worker.stop()]);
    const unsent = state.queue(id).list().length;
    if (unsent > 0) {
      const message = `The channel ${name} was removed, and with it ${counted(unsent, 'unsent notification')}`;
      log.write('warning', 'notification_failed', message, { channel: name });
    }
    for (const table of [state.queue(id), state.notified(id), state.failing(id)])
      for (const [key] of table.list()) table.delete(key);
  }

  #wake(): void {
    const ticksItself = this.#group === undefined;
    if (ticksItself) this.tick(this.#clock.now());
    const receivers = [...this.#receivers.values()];
    const pollMs = ticksItself && this.#muter.isHolding ? MUTE_POLL_MS : Infinity;
    this.#wakeIn(Math.min(pollMs, ...receivers.map((receiver) => receiver.remind(this.#clock.now()))));
    this.#parts.commit();
    for (const { worker } of receivers) worker.deliver();
  }

  #wakeIn(ms: number): void {
    this.#cancelTimer?.();
    if (ms === Infinity || this.#isStopped) return;
    this.#cancelTimer = this.#clock.after(Math.min(ms, LONGEST_SLEEP_MS), () => this.#wake());
  }
}
