// Stage 5: notifications are stored until they are delivered.
import { probeKey } from '../model/alert.ts';
import type { StateTable } from '../store/state.ts';
import type { Notification } from './notification.ts';

const MAX_WAITING = 1000;
const MAX_LENGTH = 4 * 1024 * 1024;
const NUMBER_DIGITS = 12;

interface Slot {
  key: string;
  probe: string;
  length: number;
  /** Those who have yet to get it, once others have. */
  recipients?: string[];
}

export interface Queued {
  key: string;
  notification: Notification;
}

/** One channel's unsent notifications, oldest first. Each is stored in the same commit as the result that caused it. */
export class Queue {
  readonly #stored: StateTable<Notification>;
  readonly #slots: Slot[];
  #lastNumber: number;

  constructor(stored: StateTable<Notification>) {
    this.#stored = stored;
    this.#slots = stored.list().map(([key, notification]) => slotOf(key, notification));
    this.#lastNumber = Number(this.#slots.at(-1)?.key ?? 0);
  }

  get size(): number {
    return this.#slots.length;
  }

  /** How many no recipient has received. */
  get unstarted(): number {
    return this.#slots.filter(({ recipients }) => recipients === undefined).length;
  }

  first(): Queued | undefined {
    return this.#read(this.#slots[0]?.key);
  }

  firstUnstarted(): Queued | undefined {
    return this.#read(this.#slots.find(({ recipients }) => recipients === undefined)?.key);
  }

  /** The recipients that wait for a notification ahead of this one. */
  waitingBefore(key: string): string[] {
    return this.#slots.filter((slot) => slot.key < key).flatMap(({ recipients = [] }) => recipients);
  }

  /** Returns the older ones that were dropped to make room. */
  push(notification: Notification): Notification[] {
    const key = String(++this.#lastNumber).padStart(NUMBER_DIGITS, '0');
    this.#stored.set(key, notification);
    this.#slots.push(slotOf(key, notification));
    const dropped: Notification[] = [];
    while (this.size > 1 && this.#isOverfull()) {
      const oldest = this.#leastNeeded();
      const lost = this.#stored.get(oldest);
      if (lost !== undefined) dropped.push(lost);
      this.remove(oldest);
    }
    return dropped;
  }

  replace(key: string, notification: Notification): void {
    const index = this.#slots.findIndex((slot) => slot.key === key);
    if (index < 0) return;
    this.#slots[index] = slotOf(key, notification);
    this.#stored.set(key, notification);
  }

  remove(key: string): void {
    const index = this.#slots.findIndex((slot) => slot.key === key);
    if (index < 0) return;
    this.#slots.splice(index, 1);
    this.#stored.delete(key);
  }

  #read(key: string | undefined): Queued | undefined {
    const notification = key && this.#stored.get(key);
    return key && notification ? { key, notification } : undefined;
  }

  #isOverfull(): boolean {
    return this.size > MAX_WAITING || this.#slots.reduce((sum, { length }) => sum + length, 0) > MAX_LENGTH;
  }

  /** The oldest of the probe that has the most, so that one which flaps does not push out the others. */
  #leastNeeded(): string {
    const counts = new Map<string, number>();
    for (const { probe } of this.#slots) counts.set(probe, (counts.get(probe) ?? 0) + 1);
    const most = Math.max(...counts.values());
    return this.#slots.find(({ probe }) => counts.get(probe) === most)?.key ?? '';
  }
}

function slotOf(key: string, notification: Notification): Slot {
  return {
    key,
    probe: probeKey(notification.result),
    length: JSON.stringify(notification).length,
    recipients: notification.recipients,
  };
}
