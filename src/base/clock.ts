export interface Clock {
  /** Epoch milliseconds. It may step either way. */
  now(): number;
  /** Milliseconds that never step, and that stand still while the host is suspended. */
  monotonic(): number;
  /** Calls back after so many monotonic milliseconds, unless the function that it returns is called first. */
  after(ms: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => Number(process.hrtime.bigint()) / 1e6,
  after(ms: number, callback: () => void): () => void {
    // Node's timers count whole milliseconds and fire up to one early, which would cost a second wake-up.
    const timer = setTimeout(callback, ms + 1);
    return () => clearTimeout(timer);
  },
};
