import { MINUTE } from '../base/text/quantity.ts';
import type { AlertChange, ProbeAlerts } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import { severity } from '../model/result.ts';
import { findChannelKind } from './channels/all.ts';
import { Deduplicator, type Route } from './deduplicate.ts';
import { DeliveryWorker } from './deliver.ts';
import { type Filter, filterOf } from './filter.ts';
import { type Notification, newNotification } from './notification.ts';
import type { PipelineParts } from './pipeline.ts';
import { Queue } from './queue.ts';

const RESEND_MS = MINUTE;

interface ProbeChanges {
  update: ProbeAlerts;
  changes: AlertChange[];
}

/** One channel's part of the pipeline: its routing, deduplication, reminders, queue and delivery. */
export class Receiver {
  readonly queue: Queue;
  readonly worker: DeliveryWorker;
  readonly #parts: PipelineParts;
  readonly #deduplicator: Deduplicator;
  #channel: Channel;
  #filter: Filter;
  #resentAt = 0;

  constructor(parts: PipelineParts, id: number, channel: Channel) {
    this.#parts = parts;
    this.#channel = channel;
    this.#filter = filterOf(channel);
    this.#deduplicator = new Deduplicator(parts.state.notified(id));
    this.queue = new Queue(parts.state.queue(id));
    this.worker = new DeliveryWorker(parts, channel, this.queue);
  }

  get #tracksAlerts(): boolean {
    return findChannelKind(this.#channel.target.kind)?.tracksAlerts ?? false;
  }

  /** A notified alert is followed until it is resolved, except where that would fire one that the filter leaves out. */
  readonly #route: Route = (alert, isNotified) => this.#filter(alert) || (isNotified && !this.#tracksAlerts);

  configure(channel: Channel): void {
    this.#channel = channel;
    this.#filter = filterOf(channel);
    this.#resentAt = 0;
    this.worker.configure(channel);
  }

  hasChanges(update: ProbeAlerts): boolean {
    return this.#deduplicator.changes(update, this.#route).length > 0;
  }

  /** Queues one notification with all that is new to this channel. */
  notify(updates: ProbeAlerts[], muted: ReadonlySet<ProbeAlerts>, now: number): void {
    const items = updates.map((update) => {
      // An alert that was left firing in the receiver's own list would go on paging while it is muted.
      const passes = ({ status }: AlertChange): boolean =>
        !muted.has(update) || (this.#tracksAlerts && status === 'ok');
      const changes = this.#deduplicator.changes(update, this.#route).filter(passes);
      if (changes.length > 0) this.#deduplicator.record(update, changes, now);
      return { update, changes };
    });
    this.#enqueue('change', items, now);
  }

  /** Removing a probe is no recovery, so only a channel that tracks alerts is notified of it. */
  forgetRemovedProbes(now: number): void {
    for (const { host, probe } of this.#deduplicator.probes().filter((each) => !this.#parts.source.exists(each))) {
      const changes = this.#deduplicator.changes({ host, probe, alerts: [] }, this.#route);
      this.#deduplicator.record({ host, probe }, changes, now);
      if (!this.#tracksAlerts) continue;
      this.worker.enqueue(newNotification('change', { host, probe, message: 'the probe was removed' }, changes, now));
    }
  }

  /** Queues reminders of the alerts whose repeat interval has passed, and returns the time until the next. */
  remind(now: number): number {
    const { source, grouping } = this.#parts;
    const { remindMs } = this.#channel;
    if (this.#tracksAlerts) return this.#resend(Math.min(remindMs ?? RESEND_MS, RESEND_MS), now);
    if (remindMs === undefined) return Infinity;
    const due: ProbeChanges[] = [];
    let wait = Infinity;
    for (const notified of this.#deduplicator.probes()) {
      const left = remindMs - Math.abs(now - notified.at);
      wait = Math.min(wait, left > 0 ? left : remindMs);
      if (left > 0) continue;
      this.#deduplicator.record(notified, [], now);
      const update = source.current(notified);
      // A reminder would only lengthen the queue of a channel that is behind.
      if (this.queue.size > 0 || update === undefined || source.isMuted(notified, now)) continue;
      due.push({ update, changes: this.#deduplicator.repeat(notified, update.alerts).filter(this.#filter) });
    }
    for (const items of grouping ? [due] : due.map((item) => [item])) this.#enqueue('reminder', items, now);
    return wait;
  }

  #enqueue(kind: Notification['kind'], items: ProbeChanges[], now: number): void {
    const changes = items.flatMap((item) => item.changes).sort((a, b) => severity(b.status) - severity(a.status));
    const worst = items.find((item) => item.changes.some((change) => change === changes[0]));
    if (worst !== undefined) this.worker.enqueue(newNotification(kind, worst.update, changes, now));
  }

  /** Alerts expire in a receiver that tracks them, unless they are sent again. */
  #resend(everyMs: number, now: number): number {
    if (this.#deduplicator.probes().length === 0) return Infinity;
    const left = everyMs - Math.abs(now - this.#resentAt);
    if (left > 0) return left;
    this.#resentAt = now;
    this.worker.sendWhenIdle(() => {
      const changes = this.#deduplicator
        .probes()
        .flatMap((probe) => this.#deduplicator.repeat(probe, this.#parts.source.current(probe)?.alerts));
      return changes[0] && newNotification('reminder', changes[0], changes, Date.now());
    });
    return everyMs;
  }
}
