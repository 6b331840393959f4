import type { Memos } from '../store/memos.ts';
import type { Notification } from './notification.ts';

const MAX_WAITING = 1000;
const MAX_LENGTH = 4 * 1024 * 1024;
const NUMBER_DIGITS = 12;

interface Slot {
  key: string;
  /** The host and probe. */
  about: string;
  length: number;
}

/** One channel's unsent notifications, oldest first. Each is a memo, so it is stored with the result that caused it. */
export class Queue {
  readonly #memos: Memos;
  readonly #prefix: string;
  readonly #slots: Slot[];
  #lastNumber: number;

  constructor(memos: Memos, channelId: number) {
    this.#memos = memos;
    this.#prefix = `notify/queue/${channelId}/`;
    this.#slots = memos.list<Notification>(this.#prefix).map(([key, notification]) => slotOf(key, notification));
    this.#lastNumber = Number(this.#slots.at(-1)?.key.slice(-NUMBER_DIGITS) ?? 0);
  }

  get size(): number {
    return this.#slots.length;
  }

  first(): { key: string; notification: Notification } | undefined {
    const key = this.#slots[0]?.key;
    const notification = key && this.#memos.get<Notification>(key);
    return key && notification ? { key, notification } : undefined;
  }

  /** Gives the number of older ones that were dropped to make room. */
  push(notification: Notification): number {
    const key = this.#prefix + String(++this.#lastNumber).padStart(NUMBER_DIGITS, '0');
    this.#memos.set(key, notification);
    const before = this.#slots.push(slotOf(key, notification));
    while (this.size > 1 && this.#isOverfull()) this.remove(this.#leastNeeded());
    return before - this.size;
  }

  remove(key: string): void {
    const index = this.#slots.findIndex((slot) => slot.key === key);
    if (index < 0) return;
    this.#slots.splice(index, 1);
    this.#memos.set(key, undefined);
  }

  clear(): void {
    for (const { key } of this.#slots.splice(0)) this.#memos.set(key, undefined);
  }

  #isOverfull(): boolean {
    return this.size > MAX_WAITING || this.#slots.reduce((sum, { length }) => sum + length, 0) > MAX_LENGTH;
  }

  /** The oldest of the probe that has the most, so that one which flaps does not push out the others' news. */
  #leastNeeded(): string {
    const counts = new Map<string, number>();
    for (const { about } of this.#slots) counts.set(about, (counts.get(about) ?? 0) + 1);
    const most = Math.max(...counts.values());
    return this.#slots.find(({ about }) => counts.get(about) === most)?.key ?? '';
  }
}

function slotOf(key: string, notification: Notification): Slot {
  const { host, probe } = notification.result;
  return { key, about: `${host}/${probe}`, length: JSON.stringify(notification).length };
}
