// Stage 6: each channel's queue is sent in order, and a failed try is repeated.
import { backoffMs, DEFAULT_BACKOFF } from '../base/backoff.ts';
import type { Clock } from '../base/clock.ts';
import { waitAtMost, withDeadline } from '../base/deadline.ts';
import { counted, SECOND } from '../base/text/quantity.ts';
import type { Channel } from '../model/channels.ts';
import type { LogLevel } from '../model/config.ts';
import type { StateTable } from '../store/state.ts';
import type { EventName, Log } from '../system/log/log.ts';
import { channelKindOf, findChannelKind } from './channels/all.ts';
import type { Place } from './channels/channel.ts';
import { asFailure, type Failure, shouldDrop } from './failure.ts';
import { titleOf } from './message.ts';
import { type Notification, smaller } from './notification.ts';
import type { Queue, Queued } from './queue.ts';
import type { ChannelFailure } from './state.ts';

const STOP_GRACE_MS = 3 * SECOND;
/** A channel with more notifications waiting than this gets no reminders. */
const BEHIND = 5;

export interface DeliveryParts {
  log: Pick<Log, 'write'>;
  place: Place;
  /** Stores the changes to the state. A notification is sent only after it has resolved. It never rejects. */
  commit: () => void | Promise<void>;
  /** Replaces the channels' own way to send, as in a simulation. */
  send?: typeof send;
}

interface WorkerParts extends DeliveryParts {
  clock: Clock;
  /** One value, under the empty key. */
  failing: StateTable<ChannelFailure>;
  onDrop: (notification: Notification) => void;
  onDelivery: (notification: Notification) => void;
}

/** One try, within the channel's timeout. It returns a warning if some of the recipients refused it for good. */
export function send(
  { target, timeoutMs }: Channel,
  notification: Notification,
  place: Place,
  stop?: AbortSignal,
): Promise<string | undefined> {
  return withDeadline(timeoutMs, stop, async (signal) =>
    channelKindOf(target).send(target, notification, signal, place),
  );
}

/** Gives a try that is under way a moment to finish, and then aborts it. */
export async function finishOrAbort(work: Promise<void> | undefined, controller: AbortController): Promise<void> {
  if (work !== undefined) await waitAtMost(STOP_GRACE_MS, work);
  controller.abort();
  await work;
}

/**
 * Sends one channel's notifications, one at a time and in order. While only some recipients have to wait, as for a
 * full mailbox, the others go on receiving.
 */
export class DeliveryWorker {
  readonly #parts: WorkerParts;
  readonly #queue: Queue;
  readonly #controller = new AbortController();
  #channel: Channel;
  #sending: Promise<void> | undefined;
  /** The wait after a failed try. */
  #wait: { cancel: () => void; isForAll: boolean } | undefined;
  #makeWhenIdle: (() => Notification | undefined) | undefined;
  #failures = 0;
  #refusals = 0;
  #overflowed = 0;
  #hasLoggedFailure = false;
  #isStopping = false;

  constructor(parts: WorkerParts, channel: Channel, queue: Queue) {
    this.#parts = parts;
    this.#channel = channel;
    this.#queue = queue;
  }

  /** From a failed try until a delivery, also across restarts. */
  get failure(): (ChannelFailure & { channel: string }) | undefined {
    const failure = this.#parts.failing.get('');
    return failure && { ...failure, channel: this.#channel.name };
  }

  get isBehind(): boolean {
    return this.#wait?.isForAll === true || this.#queue.unstarted > BEHIND;
  }

  /** After an edit, which may have fixed the channel, the next `deliver` tries at once. */
  configure(channel: Channel): void {
    if (JSON.stringify(channel) === JSON.stringify(this.#channel)) return;
    this.#channel = channel;
    this.#failures = 0;
    this.#refusals = 0;
    this.#hasLoggedFailure = false;
    this.#endWait();
  }

  /** A test got through. That ends a failure which left nothing to try again; otherwise the next try decides. */
  tested(): void {
    if (this.#queue.size === 0) this.#parts.failing.delete('');
    this.#hasLoggedFailure &&= this.#queue.size > 0;
    this.#endWait();
    this.deliver();
  }

  enqueue(notification: Notification): void {
    const dropped = this.#queue.push(notification);
    if (dropped.length > 0 && this.#overflowed === 0) {
      this.#log('err', 'notification_failed', `The queue of ${this.#channel.name} is full, and drops its oldest`);
    }
    this.#overflowed += dropped.length;
    for (const each of dropped) this.#parts.onDrop(each);
  }

  /** Sends what `make` returns once the queue is empty, without storing or logging it. */
  sendWhenIdle(make: () => Notification | undefined): void {
    this.#makeWhenIdle = make;
  }

  deliver(): void {
    if (this.#sending || this.#wait?.isForAll || this.#isStopping) return;
    const queued = this.#wait === undefined ? this.#queue.first() : this.#queue.firstUnstarted();
    const notification = queued?.notification ?? this.#makeWhenIdle?.();
    if (queued === undefined) this.#makeWhenIdle = undefined;
    if (notification === undefined) return;
    this.#sending = this.#try(notification, queued).then(() => {
      this.#sending = undefined;
      this.deliver();
    });
  }

  /** A try that is under way may finish, since cutting it short could page twice. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#endWait();
    await finishOrAbort(this.#sending, this.#controller);
  }

  async #try(notification: Notification, queued: Queued | undefined): Promise<void> {
    const { place, commit, send: sendOnce = send } = this.#parts;
    const { target } = this.#channel;
    const all = findChannelKind(target.kind)?.recipients?.(target);
    const wanted = all?.filter((recipient) => notification.recipients?.includes(recipient) ?? true);
    // Those who still wait for an earlier notification must get that one first.
    const blocked = queued === undefined ? [] : this.#queue.waitingBefore(queued.key);
    const [recipients, later = []] = [false, true].map((is) => wanted?.filter((one) => blocked.includes(one) === is));
    await commit();
    if (this.#isStopping) return;
    if (recipients?.length === 0) return this.#advance(queued, later);
    try {
      const warning = await sendOnce(this.#channel, { ...notification, recipients }, place, this.#controller.signal);
      if (queued !== undefined && later.length === 0) this.#parts.onDelivery(notification);
      this.#advance(queued, later);
      this.#delivered(notification, queued !== undefined, warning);
    } catch (error) {
      const failure = asFailure(error);
      if (failure.deferred !== undefined) this.#advance(queued, [...later, ...failure.deferred]);
      if (!this.#isStopping) this.#failed(failure, notification, queued?.key);
    }
  }

  /** Takes a notification off the queue, or keeps it for the recipients that have yet to get it. */
  #advance(queued: Queued | undefined, recipients: string[]): void {
    if (queued === undefined) return;
    if (recipients.length > 0) this.#queue.replace(queued.key, { ...queued.notification, recipients });
    else this.#queue.remove(queued.key);
    this.#refusals = 0;
    void this.#parts.commit();
  }

  #failed(failure: Failure, notification: Notification, key: string | undefined): void {
    const { clock, failing } = this.#parts;
    const { name } = this.#channel;
    const shorter = failure.isTooLarge && key !== undefined ? smaller(notification) : undefined;
    if (key !== undefined && shorter !== undefined) {
      this.#queue.replace(key, shorter);
      return;
    }
    if (!this.#hasLoggedFailure) {
      const message = `Cannot notify ${name}, and will keep trying: ${failure.message}`;
      this.#log('err', 'notification_failed', message, notification);
    }
    this.#hasLoggedFailure = true;
    failing.set('', { since: failing.get('')?.since ?? clock.now(), message: failure.message });
    if (key === undefined) return;
    if (failure.fault !== 'outage') this.#refusals++;
    if (shouldDrop(failure, this.#refusals, clock.now() - Date.parse(notification.time))) {
      this.#parts.onDrop(notification);
      this.#advance({ key, notification }, []);
      this.#failures = 0;
      const message = `Dropped a notification that ${name} keeps refusing (${failure.message}): ${titleOf(notification)}`;
      this.#log('err', 'notification_failed', message, notification);
      return;
    }
    this.#endWait();
    const cancel = clock.after(backoffMs(++this.#failures, DEFAULT_BACKOFF, failure.retryAfterMs), () => {
      this.#endWait();
      this.deliver();
    });
    this.#wait = { cancel, isForAll: failure.deferred === undefined && notification.recipients === undefined };
  }

  #endWait(): void {
    this.#wait?.cancel();
    this.#wait = undefined;
  }

  #delivered(notification: Notification, wasQueued: boolean, warning: string | undefined): void {
    const worksAgain = this.failure !== undefined && this.#queue.unstarted === this.#queue.size;
    if (worksAgain) {
      this.#parts.failing.delete('');
      this.#failures = 0;
      this.#hasLoggedFailure = false;
    }
    if (!wasQueued && !worksAgain) return;
    const lost =
      this.#overflowed > 0 ? `${counted(this.#overflowed, 'notification')} did not fit its queue` : undefined;
    const cut = notification.omitted && `it was too large, so ${counted(notification.omitted, 'change')} were left out`;
    const notes = [worksAgain && 'it works again', lost, cut, warning].filter(Boolean).join('; ');
    const level = lost || cut || warning ? 'warning' : worksAgain ? 'notice' : 'info';
    const message = `Notified ${this.#channel.name}${notes && ` (${notes})`}: ${titleOf(notification)}`;
    this.#log(level, 'notification_sent', message, notification);
    this.#overflowed = 0;
  }

  #log(level: LogLevel, event: EventName, message: string, about?: Notification): void {
    const fields = { channel: this.#channel.name, probe: about?.result.probe, run_id: about?.result.run_id };
    this.#parts.log.write(level, event, message, fields);
  }
}
