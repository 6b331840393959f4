// Virtual time for several processes in one. It replaces the global clocks and timers, so it is imported first.
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers/promises';
import type { Side } from '../model/trace.ts';
import { Random } from '../random.ts';

/** One run of a daemon. Its timers end with it. */
export interface Process {
  side: Side;
  isAlive: boolean;
  /** Its last commit failed, so it has changes in memory only, even if the disk has room again. */
  hasFailedToWrite?: boolean;
}

class Timer {
  isCancelled = false;
  at: number;
  owner: Process | undefined;
  callback: () => void;

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }
}

const RealDate = Date;
const realImmediate = setImmediate;
/** A history that fires more timers than this without time passing is in an endless loop. */
const MAX_TIMERS_AT_ONCE = 20_000;

class VirtualTime {
  /** The true time. */
  now = 0;
  /** It stands still in a suspend, and never goes back between histories. */
  monotonic = 0;
  offsets = { agent: 0, cortex: 0 };
  /** Whose code is running. Promises settle before the next timer fires, so this holds for their callbacks too. */
  current: Process | undefined;
  /** The last is due first. */
  #timers: Timer[] = [];

  reset(now: number, seed: number): void {
    [this.now, this.offsets, this.current, this.#timers] = [now, { agent: 0, cortex: 0 }, undefined, []];
    Math.random = new Random(seed).fraction;
  }

  wall(): number {
    return this.now + (this.current ? this.offsets[this.current.side] : 0);
  }

  after(ms: number, callback: () => void, owner = this.current, timer = new Timer()): Timer {
    [timer.at, timer.callback, timer.owner] = [this.monotonic + Math.ceil(ms), callback, owner];
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return timer;
  }

  /** Fires the timers of the next `ms`, or until `isDone`. */
  async pass(ms: number, isDone = (): boolean => false): Promise<void> {
    const end = this.monotonic + ms;
    let atOnce = 0;
    while (!isDone()) {
      const timer = this.#timers.at(-1)?.at <= end ? this.#timers.pop() : undefined;
      if (timer?.isCancelled || timer?.owner?.isAlive === false) continue;
      const step = (timer?.at ?? end) - this.monotonic;
      this.now += step;
      this.monotonic += step;
      if (timer === undefined) break;
      atOnce = step === 0 ? atOnce + 1 : 0;
      if (atOnce > MAX_TIMERS_AT_ONCE) throw new Error(`the ${timer.owner?.side} is in an endless loop`);
      this.current = timer.owner;
      timer.callback();
      await new Promise((resolve) => realImmediate(resolve));
    }
    this.current = undefined;
  }
}

export const time = new VirtualTime();
time.reset(0, 0);

const cancel = (timer?: Timer): void => {
  if (timer) timer.isCancelled = true;
};

Object.assign(globalThis, {
  Date: class extends RealDate {
    constructor(...parts: [number?]) {
      super(...((parts.length === 0 ? [time.wall()] : parts) as [number]));
    }

    static now(): number {
      return time.wall();
    }
  },
  // As in Node, a delay that is out of range is one millisecond.
  setTimeout: (callback, ms, ...args) => time.after(ms >= 1 && ms < 2 ** 31 ? ms : 1, () => callback(...args)),
  setImmediate: (callback, ...args) => time.after(0, () => callback(...args)),
  setInterval(callback, ms) {
    const timer = time.after(ms, () => {
      time.after(ms, timer.callback, timer.owner, timer);
      callback();
    });
    return timer;
  },
  clearTimeout: cancel,
  clearImmediate: cancel,
  clearInterval: cancel,
});
performance.now = () => time.monotonic;
process.hrtime.bigint = () => BigInt(time.monotonic) * 1_000_000n;

Object.assign(timers, {
  setImmediate: () => new Promise((resolve) => setImmediate(resolve)),
  setTimeout: (ms, value, { signal }: { signal?: AbortSignal } = {}) =>
    new Promise((resolve, reject) => {
      if (signal?.aborted) return reject(signal.reason);
      const abort = (): void => reject(signal.reason);
      signal?.addEventListener('abort', abort, { once: true });
      setTimeout(() => {
        signal?.removeEventListener('abort', abort);
        resolve(value);
      }, ms);
    }),
});
syncBuiltinESMExports();
