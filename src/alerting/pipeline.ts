// alerts -> group -> mute -> deduplicate -> queue -> deliver. Each stage is the file of that name.
// The first three are shared by all channels. Each channel has a Receiver, which runs the last three.
// noise.ts changes what the later stages see of the alerts, and waiting.ts delays what one channel may not hear yet.
import { type Clock, systemClock } from '../base/clock.ts';
import { counted, MINUTE, SECOND } from '../base/text/quantity.ts';
import { type Alert, type ProbeAlerts, type ProbeRef, probeKey } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import type { AlertSource, PendingProbe } from './alerts.ts';
import { type KnownChannel, matchChannels, saveChannels } from './channel-ids.ts';
import type { DeliveryParts } from './deliver.ts';
import type { AlertEvent, OnAlertEvent } from './events.ts';
import { Group, type Grouping } from './group.ts';
import { Muter } from './mute.ts';
import { NoiseFilter } from './noise.ts';
import { Observer } from './observer.ts';
import { Receiver } from './receiver.ts';
import type { AlertingState, ChannelFailure } from './state.ts';
import { type StoreStatus, UnstoredMarker } from './unstored.ts';

/** How often it looks whether what holds an alert back has ended. */
const MUTE_POLL_MS = 2 * SECOND;
/** The clock may step while a timer runs. */
const LONGEST_SLEEP_MS = MINUTE;

export interface PipelineParts extends DeliveryParts {
  source: AlertSource;
  state: AlertingState;
  clock?: Clock;
  onEvent?: OnAlertEvent;
  /** With it, the owner must call `tick` each second. Without it, each probe's changes are notified at once. */
  grouping?: Grouping;
  /** For an owner whose `commit` lets notifications go out while its store is failing. */
  storeStatus?: StoreStatus;
}

/** Turns the alerts of any number of hosts into notifications. It keeps no timer while there is no alert. */
export class Pipeline {
  readonly #parts: PipelineParts;
  readonly #clock: Clock;
  readonly #group: Group | undefined;
  readonly #muter: Muter;
  readonly #source: NoiseFilter;
  readonly #observer: Observer;
  readonly #unstored: UnstoredMarker | undefined;
  /** Probes that changed since the last tick. Their events and dependencies do not wait for the group. */
  readonly #changed = new Map<string, ProbeRef>();
  #receivers = new Map<number, Receiver>();
  /** The last tries of channels that were removed. */
  #stopping: Promise<unknown> = Promise.resolve();
  #cancelTimer: (() => void) | undefined;
  #isStopped = false;

  constructor(parts: PipelineParts) {
    const unstored = parts.storeStatus && new UnstoredMarker(parts.storeStatus);
    this.#unstored = unstored;
    this.#parts = unstored ? { ...parts, commit: () => unstored.commit(parts.commit) } : parts;
    this.#clock = parts.clock ?? systemClock;
    this.#group = parts.grouping && new Group(parts.state, parts.grouping);
    this.#source = new NoiseFilter(parts.source, parts.state, this.#clock, parts.onEvent);
    this.#observer = new Observer(parts.state, parts.source, (event, now) => this.#onEvent(event, now));
    this.#muter = new Muter(parts.state, this.#source);
  }

  get unsent(): number {
    return [...this.#receivers.values()].reduce((sum, { queue }) => sum + queue.size, 0);
  }

  flappingAlerts(): Alert[] {
    return this.#source.flappingAlerts();
  }

  /** A sentence for each channel that is failing. */
  troubles(): string[] {
    return this.failures().map(({ channel, message }) => `Cannot notify ${channel}: ${message}`);
  }

  failures(): (ChannelFailure & { channel: string })[] {
    return [...this.#receivers.values()].flatMap(({ worker }) => worker.failure ?? []);
  }

  /** These channels have taken a test notification. */
  channelsTested(names: string[]): void {
    for (const { worker } of this.#receivers.values())
      if (names.includes(worker.failure?.channel ?? '')) worker.tested();
  }

  apply(channels: readonly Channel[]): void {
    const ids = matchChannels(this.#parts.state, channels);
    saveChannels(this.#parts.state, ids);
    for (const channel of ids.removed) this.#removeChannel(channel);
    const before = this.#receivers;
    this.#receivers = new Map();
    const parts = {
      ...this.#parts,
      source: this.#source,
      clock: this.#clock,
      wake: () => this.#wakeIn(0),
      onNotifiedAlertChange: () => this.#unstored?.noteChange(),
    };
    for (const { id, channel } of ids.present) {
      const receiver = before.get(id) ?? new Receiver(parts, id, channel);
      receiver.configure(channel);
      this.#receivers.set(id, receiver);
    }
    if (this.#unstored?.takeLeftOver()) for (const receiver of this.#receivers.values()) receiver.repeatOpenAlerts();
    this.#forgetRemovedProbes();
  }

  /** Notes that a probe's alerts changed. They are read from the source when its group is flushed. */
  add(probe: PendingProbe): void {
    if (this.#group === undefined) {
      this.#flush([probe], this.#clock.now());
      return;
    }
    this.#group.add(probe);
    this.#changed.set(probeKey(probe), probe);
  }

  /** To be called when a silence or an acknowledgement has been added or ended. */
  mutesChanged(): void {
    for (const probe of this.#observer.probes()) this.#changed.set(probeKey(probe), probe);
    for (const { waiting } of this.#receivers.values()) waiting.reviewAll();
    this.#wakeIn(0);
  }

  tick(now: number): void {
    for (const update of this.#read([...this.#changed.values()])) this.#observe(update, now);
    this.#changed.clear();
    for (const probe of [...this.#source.settle(now), ...this.#muter.release(now)]) this.add(probe);
    this.#flush(this.#group?.flush(now) ?? [], now);
  }

  /**
   * Takes one group, of different probes or hosts, through the remaining stages. Each channel gets at most one
   * notification. The owner's next commit stores it, and delivery starts in a later turn of the event loop.
   */
  notify(group: (ProbeAlerts & PendingProbe)[], now: number, only?: Receiver): void {
    const receivers = only ? [only] : [...this.#receivers.values()];
    const updates = [...group, ...this.#heldRepairJobs(group)].map((update) => ({
      ...update,
      ...this.#observe(update, now),
    }));
    const repaired = new Set<ProbeAlerts>(only ? [] : updates.filter((update) => this.#hasNewVerdict(update)));
    // Most runs change nothing, and then no silences need to be read.
    const changed = updates.filter(
      (update) => repaired.has(update) || receivers.some((receiver) => receiver.hasChanges(update)),
    );
    if (changed.length === 0) {
      // A timer must run to end the flapping.
      if (updates.some(({ alerts }) => alerts?.some(({ flapping }) => flapping))) this.#wakeIn(0);
      return;
    }
    // A probe that is held must be released to all channels, so one channel's turn leaves it held.
    const isMuted = (update: PendingProbe): boolean =>
      (only !== undefined && this.#muter.isHeld(update)) || this.#muter.hold(update, now);
    const muted = new Set(changed.filter(isMuted));
    for (const update of muted) repaired.delete(update);
    for (const update of repaired)
      this.#parts.state.repairs.set(probeKey(update), update.result?.repair?.started ?? '');
    for (const receiver of receivers) receiver.notify(changed, muted, this.#clock.now(), repaired);
    this.#wakeIn(0);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#cancelTimer?.();
    await Promise.all([this.#stopping, ...[...this.#receivers.values()].map(({ worker }) => worker.stop())]);
  }

  /** Whether a repair of the probe has ended, and the channels have yet to hear how. */
  #hasNewVerdict(update: ProbeAlerts): boolean {
    const { helped, started = '' } = update.result?.repair ?? {};
    return helped !== undefined && this.#parts.state.repairs.get(probeKey(update)) !== started;
  }

  /** The alert of a repair's job that failed has waited for the repair to end, so that both are one notification. */
  #heldRepairJobs(group: ProbeAlerts[]): (ProbeAlerts & PendingProbe)[] {
    // A group has them already, since they are released together.
    if (this.#group !== undefined) return [];
    const jobs = group.flatMap(({ host, result }) =>
      result?.repair?.helped === undefined ? [] : { host, probe: result.repair.job },
    );
    return this.#read(jobs.filter((job) => this.#muter.isHeld(job)));
  }

  #onEvent(event: AlertEvent, now: number): void {
    this.#parts.onEvent?.(event, now);
    if (event.kind !== 'acknowledged') return;
    for (const receiver of this.#receivers.values()) receiver.acknowledge(event, now);
    this.#wakeIn(0);
  }

  #flush(probes: PendingProbe[], now: number): void {
    if (probes.some((probe) => !this.#source.exists(probe))) this.#forgetRemovedProbes();
    this.notify(this.#read(probes), now);
  }

  #read(probes: PendingProbe[]): (ProbeAlerts & PendingProbe)[] {
    const { source } = this.#parts;
    return probes.flatMap(({ host, probe, hasRecovery }) => {
      const current = source.exists({ host, probe }) ? source.current({ host, probe }) : undefined;
      return current === undefined ? [] : { ...current, hasRecovery };
    });
  }

  /** Reports a probe's events, and returns its alerts as the channels are to see them. */
  #observe(update: ProbeAlerts, now: number): ProbeAlerts {
    this.#observer.observe(update, now);
    return this.#source.observe(update, now);
  }

  #forgetRemovedProbes(): void {
    const now = this.#clock.now();
    for (const receiver of this.#receivers.values()) receiver.forgetRemovedProbes(now);
    for (const probe of this.#observer.probes()) if (!this.#source.exists(probe)) this.#observer.forget(probe, now);
    this.#source.forgetRemovedProbes();
    this.#wakeIn(0);
  }

  #removeChannel({ id, name }: KnownChannel): void {
    const { state, log } = this.#parts;
    this.#stopping = Promise.all([this.#stopping, this.#receivers.get(id)?.worker.stop()]);
    const unsent = state.queue(id).list().length;
    if (unsent > 0) {
      const message = `The channel ${name} was removed, and with it ${counted(unsent, 'unsent notification')}`;
      log.write('warning', 'notification_failed', message, { channel: name });
    }
    for (const table of [state.queue(id), state.notified(id), state.failing(id), state.waiting(id)])
      for (const [key] of table.list()) table.delete(key);
  }

  #wake(): void {
    const ticksItself = this.#group === undefined;
    if (ticksItself) this.tick(this.#clock.now());
    const receivers = [...this.#receivers.values()];
    const now = this.#clock.now();
    for (const receiver of receivers) {
      const due = this.#read(receiver.waiting.takeDue(now));
      for (const group of ticksItself ? due.map((update) => [update]) : [due]) this.notify(group, now, receiver);
    }
    const pollMs = ticksItself && (this.#muter.isHolding || this.#source.isAnyFlapping) ? MUTE_POLL_MS : Infinity;
    const waits = receivers.flatMap((receiver) => [receiver.remind(now), receiver.waiting.msUntilDue(now)]);
    this.#wakeIn(Math.min(pollMs, ...waits));
    this.#parts.commit();
    for (const { worker } of receivers) worker.deliver();
  }

  #wakeIn(ms: number): void {
    this.#cancelTimer?.();
    if (ms === Infinity || this.#isStopped) return;
    this.#cancelTimer = this.#clock.after(Math.min(ms, LONGEST_SLEEP_MS), () => this.#wake());
  }
}
