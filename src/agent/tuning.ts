import { setFlagsFromString } from 'node:v8';

/**
 * V8 is set up for programs that are busy. An agent mostly sleeps: the optimising compilers cost it more CPU and
 * memory than their code gives back, and so do a growing young generation and the threads that help to sweep it.
 */
const THRIFTY = '--no-opt --no-maglev --no-parallel-scavenge --semi-space-growth-factor=1';
const BUSY = '--opt --parallel-scavenge --semi-space-growth-factor=2';
/** The share of one core from which an agent counts as busy. */
const BUSY_SHARE = 0.03;

export interface Reading {
  cpuMs: number;
  elapsedMs: number;
}

/** Keeps V8 thrifty until the agent proves to be busy. */
export class Tuning {
  readonly #setFlags: (flags: string) => void;
  #last: Reading | undefined;
  #isBusy = false;

  constructor(setFlags: (flags: string) => void = setFlagsFromString) {
    this.#setFlags = setFlags;
    setFlags(THRIFTY);
  }

  /** Judges the time since the call before. The first comes after the start, which is busy for every agent. */
  review(now: Reading = read()): void {
    const last = this.#last;
    this.#last = now;
    if (this.#isBusy || last === undefined) return;
    this.#isBusy = now.cpuMs - last.cpuMs > BUSY_SHARE * (now.elapsedMs - last.elapsedMs);
    if (this.#isBusy) this.#setFlags(BUSY);
  }
}

function read(): Reading {
  const { user, system } = process.cpuUsage();
  return { cpuMs: (user + system) / 1000, elapsedMs: performance.now() };
}
