import { setFlagsFromString } from 'node:v8';
import { HOUR } from '../base/text/quantity.ts';
import { releaseUnusedMemory } from '../system/own-memory.ts';

/**
 * V8 is set up for programs that are busy. An agent mostly sleeps: the optimising compilers cost it more CPU and
 * memory than their code gives back, and so do a growing young generation and the threads that help to sweep it.
 */
const LOW_MEMORY_FLAGS = '--no-opt --no-maglev --no-parallel-scavenge --semi-space-growth-factor=1';
/** The flags that are restored once CPU use passes a share of one core. A grown young generation takes some 25 MiB. */
const STEPS = [
  { share: 0.03, flags: '--opt --maglev' },
  { share: 0.1, flags: '--parallel-scavenge --semi-space-growth-factor=2' },
];
/** So many probes may be due at once, and would start late while V8 saves memory. */
const MANY_PROBES = 2000;
const RELEASE_EVERY_MS = HOUR;

export interface Reading {
  cpuMs: number;
  elapsedMs: number;
}

/** Keeps V8 in its low-memory mode until the agent proves to be busy, and releases what only the start has used. */
export class Tuning {
  readonly #setFlags: (flags: string) => void;
  readonly #release: () => void;
  #last: Reading | undefined;
  #highestShare = 0;
  #releasedAt = Number.NEGATIVE_INFINITY;

  constructor(setFlags: (flags: string) => void = setFlagsFromString, release: () => void = releaseUnusedMemory) {
    this.#release = release;
    this.#setFlags = setFlags;
    setFlags(LOW_MEMORY_FLAGS);
  }

  /** A large kit need not first prove that it keeps the agent busy. */
  expectProbes(count: number): void {
    if (count >= MANY_PROBES) this.#raiseTo(1);
  }

  /** Checks CPU use since the previous call. Make the first call after the start, when every agent is busy. */
  review(now: Reading = read()): void {
    const last = this.#last;
    this.#last = now;
    if (last === undefined || now.elapsedMs <= last.elapsedMs) return;
    const used = (now.cpuMs - last.cpuMs) / (now.elapsedMs - last.elapsedMs);
    this.#raiseTo(used);
    if (now.elapsedMs - this.#releasedAt < RELEASE_EVERY_MS) return;
    this.#releasedAt = now.elapsedMs;
    this.#release();
  }

  #raiseTo(used: number): void {
    for (const { share, flags } of STEPS) if (this.#highestShare <= share && used > share) this.#setFlags(flags);
    this.#highestShare = Math.max(this.#highestShare, used);
  }
}

function read(): Reading {
  const { user, system } = process.cpuUsage();
  return { cpuMs: (user + system) / 1000, elapsedMs: performance.now() };
}
