import { counted } from '../base/text/quantity.ts';
import type { Channel } from '../model/channels.ts';
import type { LogLevel } from '../model/config.ts';
import type { EventName, Log } from '../system/log/log.ts';
import type { Place } from './channels/command.ts';
import { asFailure, type Failure, isHopeless, waitAfter } from './failure.ts';
import { endGently } from './grace.ts';
import type { Notification } from './notification.ts';
import type { Queue } from './queue.ts';
import { send } from './send.ts';
import { titleOf } from './wording.ts';

export interface CourierParts {
  log: Log;
  place: Place;
  /** Makes the staged memos durable. */
  commit: () => void;
}

/** Carries one channel's notifications, one at a time and in order. */
export class Courier {
  readonly #parts: CourierParts;
  readonly #queue: Queue;
  readonly #controller = new AbortController();
  #channel: Channel;
  #round: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #makeRefresh: (() => Notification | undefined) | undefined;
  #failures = 0;
  #refusals = 0;
  #overflowed = 0;
  /** Why the last try failed, if it did. */
  #failure: string | undefined;
  #isStopping = false;

  constructor(parts: CourierParts, channel: Channel, queue: Queue) {
    this.#parts = parts;
    this.#channel = channel;
    this.#queue = queue;
  }

  /** From a failed try until a delivery or an edit. */
  get trouble(): string | undefined {
    return this.#failure === undefined ? undefined : `Cannot notify ${this.#channel.name}: ${this.#failure}`;
  }

  /** After an edit, which may be the cure, the next `deliver` tries at once. */
  configure(channel: Channel): void {
    if (JSON.stringify(channel) === JSON.stringify(this.#channel)) return;
    this.#channel = channel;
    this.#failures = 0;
    this.#refusals = 0;
    this.#failure = undefined;
    this.#endWait();
  }

  stage(notification: Notification): void {
    const dropped = this.#queue.push(notification);
    if (dropped > 0 && this.#overflowed === 0) {
      this.#say('err', 'notification_failed', `The queue of ${this.#channel.name} is full, and drops its oldest`);
    }
    this.#overflowed += dropped;
  }

  /** Sends what `make` gives once the queue is empty, without storing or logging it. */
  refresh(make: () => Notification | undefined): void {
    this.#makeRefresh = make;
  }

  deliver(): void {
    if (this.#round || this.#retry || this.#isStopping || (this.#queue.size === 0 && !this.#makeRefresh)) return;
    this.#round = this.#tryNext().then(() => {
      this.#round = undefined;
      this.deliver();
    });
  }

  /** A try that is under way may finish, since cutting it short could page twice. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#endWait();
    await endGently(this.#round, this.#controller);
  }

  async #tryNext(): Promise<void> {
    const { place, commit } = this.#parts;
    const queued = this.#queue.first();
    const notification = queued?.notification ?? this.#makeRefresh?.();
    if (queued === undefined) this.#makeRefresh = undefined;
    if (notification === undefined) return;
    commit();
    try {
      const caveat = await send(this.#channel, notification, place, this.#controller.signal);
      if (queued !== undefined) this.#finish(queued.key);
      if (queued !== undefined || this.#failure !== undefined) this.#saySent(notification, caveat);
      this.#failures = 0;
      this.#failure = undefined;
    } catch (error) {
      if (!this.#isStopping) this.#failed(asFailure(error), notification, queued?.key);
    }
  }

  #failed(failure: Failure, notification: Notification, key: string | undefined): void {
    const { name } = this.#channel;
    if (this.#failure === undefined) {
      this.#say(
        'err',
        'notification_failed',
        `Cannot notify ${name}, and will keep trying: ${failure.message}`,
        notification,
      );
    }
    this.#failure = failure.message;
    if (key === undefined) return;
    if (failure.blame !== 'outage') this.#refusals++;
    if (isHopeless(failure, this.#refusals, Date.now() - Date.parse(notification.time))) {
      this.#finish(key);
      this.#failures = 0;
      const message = `Dropped a notification that ${name} keeps refusing (${failure.message}): ${titleOf(notification)}`;
      this.#say('err', 'notification_failed', message, notification);
      return;
    }
    this.#retry = setTimeout(
      () => {
        this.#endWait();
        this.deliver();
      },
      waitAfter(++this.#failures),
    );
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

  #saySent(notification: Notification, caveat: string | undefined): void {
    const wasFailing = this.#failure !== undefined;
    const lost =
      this.#overflowed > 0 ? `${counted(this.#overflowed, 'notification')} did not fit its queue` : undefined;
    const notes = [wasFailing ? 'it works again' : undefined, lost, caveat].filter(Boolean).join('; ');
    const level = lost || caveat ? 'warning' : wasFailing ? 'notice' : 'info';
    const message = `Notified ${this.#channel.name}${notes && ` (${notes})`}: ${titleOf(notification)}`;
    this.#say(level, 'notification_sent', message, notification);
    this.#overflowed = 0;
  }

  #say(level: LogLevel, event: EventName, message: string, about?: Notification): void {
    const fields = { channel: this.#channel.name, probe: about?.result.probe, run_id: about?.result.run_id };
    this.#parts.log.write(level, event, message, fields);
  }
}
