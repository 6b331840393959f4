import type { Counters } from '../../system/host/proc.ts';

/** How fast a column grew, per second. NaN for a counter that went back, as when it wrapped or was reset. */
export type Rate = (column: number) => number;

/** One probe's previous reading of some devices' counters. */
export class Baseline {
  #counters: Counters = new Map();
  #time = 0;

  /** The rates of each device that was also in the previous reading. `time` is in milliseconds. */
  advance(counters: Counters, time: number): Map<string, Rate> {
    const rates = new Map<string, Rate>();
    const seconds = (time - this.#time) / 1000;
    for (const [device, now] of counters) {
      const before = this.#counters.get(device);
      if (before === undefined) continue;
      rates.set(device, (column) => {
        const growth = (now[column] ?? Number.NaN) - (before[column] ?? Number.NaN);
        return growth >= 0 ? growth / seconds : Number.NaN;
      });
    }
    this.#counters = counters;
    this.#time = time;
    return rates;
  }
}
