// Stage 6: each channel's queue is sent in order, and a failed try is repeated.
import { backoffMs, DEFAULT_BACKOFF } from '../base/backoff.ts';
import { waitAtMost, withDeadline } from '../base/deadline.ts';
import { counted, SECOND } from '../base/text/quantity.ts';
import type { Channel } from '../model/channels.ts';
import type { LogLevel } from '../model/config.ts';
import type { EventName, Log } from '../system/log/log.ts';
import { channelKindOf } from './channels/all.ts';
import type { Place } from './channels/channel.ts';
import { asFailure, type Failure, shouldDrop } from './failure.ts';
import { titleOf } from './message.ts';
import type { Notification } from './notification.ts';
import type { Queue } from './queue.ts';

const STOP_GRACE_MS = 3 * SECOND;

export interface DeliveryParts {
  log: Log;
  place: Place;
  /** Stores the changes to the state. A notification is sent only after it has resolved. It never rejects. */
  commit: () => void | Promise<void>;
}

/** One try, within the channel's timeout. It returns a warning if only some of the recipients accepted it. */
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

/** Sends one channel's notifications, one at a time and in order. */
export class DeliveryWorker {
  readonly #parts: DeliveryParts;
  readonly #queue: Queue;
  readonly #controller = new AbortController();
  #channel: Channel;
  #sending: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #makeWhenIdle: (() => Notification | undefined) | undefined;
  #failures = 0;
  #refusals = 0;
  #overflowed = 0;
  /** Why the last try failed, if it did. */
  #failure: string | undefined;
  #isStopping = false;

  constructor(parts: DeliveryParts, channel: Channel, queue: Queue) {
    this.#parts = parts;
    this.#channel = channel;
    this.#queue = queue;
  }

  /** From a failed try until a delivery or an edit. */
  get trouble(): string | undefined {
    return this.#failure === undefined ? undefined : `Cannot notify ${this.#channel.name}: ${this.#failure}`;
  }

  /** After an edit, which may have fixed the channel, the next `deliver` tries at once. */
  configure(channel: Channel): void {
    if (JSON.stringify(channel) === JSON.stringify(this.#channel)) return;
    this.#channel = channel;
    this.#failures = 0;
    this.#refusals = 0;
    this.#failure = undefined;
    this.#endWait();
  }

  enqueue(notification: Notification): void {
    const dropped = this.#queue.push(notification);
    if (dropped > 0 && this.#overflowed === 0) {
      this.#log('err', 'notification_failed', `The queue of ${this.#channel.name} is full, and drops its oldest`);
    }
    this.#overflowed += dropped;
  }

  /** Sends what `make` returns once the queue is empty, without storing or logging it. */
  sendWhenIdle(make: () => Notification | undefined): void {
    this.#makeWhenIdle = make;
  }

  deliver(): void {
    if (this.#sending || this.#retry || this.#isStopping || (this.#queue.size === 0 && !this.#makeWhenIdle)) return;
    this.#sending = this.#tryNext().then(() => {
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

  async #tryNext(): Promise<void> {
    const { place, commit } = this.#parts;
    const queued = this.#queue.first();
    const notification = queued?.notification ?? this.#makeWhenIdle?.();
    if (queued === undefined) this.#makeWhenIdle = undefined;
    if (notification === undefined) return;
    await commit();
    if (this.#isStopping) return;
    try {
      const warning = await send(this.#channel, notification, place, this.#controller.signal);
      if (queued !== undefined) this.#finish(queued.key);
      if (queued !== undefined || this.#failure !== undefined) this.#logSent(notification, warning);
      this.#failures = 0;
      this.#failure = undefined;
    } catch (error) {
      if (!this.#isStopping) this.#failed(asFailure(error), notification, queued?.key);
    }
  }

  #failed(failure: Failure, notification: Notification, key: string | undefined): void {
    const { name } = this.#channel;
    if (this.#failure === undefined) {
      const message = `Cannot notify ${name}, and will keep trying: ${failure.message}`;
      this.#log('err', 'notification_failed', message, notification);
    }
    this.#failure = failure.message;
    if (key === undefined) return;
    if (failure.fault !== 'outage') this.#refusals++;
    if (shouldDrop(failure, this.#refusals, Date.now() - Date.parse(notification.time))) {
      this.#finish(key);
      this.#failures = 0;
      const message = `Dropped a notification that ${name} keeps refusing (${failure.message}): ${titleOf(notification)}`;
      this.#log('err', 'notification_failed', message, notification);
      return;
    }
    const waitMs = backoffMs(++this.#failures, DEFAULT_BACKOFF, failure.retryAfterMs);
    this.#retry = setTimeout(() => {
      this.#endWait();
      this.deliver();
    }, waitMs);
  }

  #finish(key: string): void {
    this.#queue.remove(key);
    this.#refusals = 0;
    this.#parts.commit();
  }

  #endWait(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
  }

  #logSent(notification: Notification, warning: string | undefined): void {
    const wasFailing = this.#failure !== undefined;
    const lost =
      this.#overflowed > 0 ? `${counted(this.#overflowed, 'notification')} did not fit its queue` : undefined;
    const notes = [wasFailing ? 'it works again' : undefined, lost, warning].filter(Boolean).join('; ');
    const level = lost || warning ? 'warning' : wasFailing ? 'notice' : 'info';
    const message = `Notified ${this.#channel.name}${notes && ` (${notes})`}: ${titleOf(notification)}`;
    this.#log(level, 'notification_sent', message, notification);
    this.#overflowed = 0;
  }

  #log(level: LogLevel, event: EventName, message: string, about?: Notification): void {
    const fields = { channel: this.#channel.name, probe: about?.result.probe, run_id: about?.result.run_id };
    this.#parts.log.write(level, event, message, fields);
  }
}
