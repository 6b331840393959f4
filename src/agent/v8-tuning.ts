import { setFlagsFromString } from 'node:v8';
import { MemoryRelease } from './memory-release.ts';

/** Before Node 24, Maglev is off or unfinished, and must not be turned on. */
const [NO_MAGLEV, MAGLEV] = Number.parseInt(process.versions.node, 10) >= 24 ? [' --no-maglev', ' --maglev'] : ['', ''];
/**
 * V8 is set up for programs that are busy. An agent mostly sleeps: the optimising compilers cost it more memory than
 * their code saves in CPU, and so do a growing young generation and the threads that help to sweep it.
 */
const LOW_MEMORY_FLAGS = `--no-opt${NO_MAGLEV} --no-parallel-scavenge --semi-space-growth-factor=1`;
/** Two thirds of the bytecode runs only at the start. The first collections drop it all, and the rest is compiled again. */
const [DROP_BYTECODE, KEEP_BYTECODE] = ['--bytecode-old-age=1', '--bytecode-old-age=6'];
const BUSY_SHARE = 0.03;
const BUSY_FLAGS = `--opt${MAGLEV} ${KEEP_BYTECODE}`;
/** With these the young generation may grow to 128 MiB, so only a kit of `MANY_PROBES` gets them. */
const LARGE_KIT_FLAGS = '--parallel-scavenge --semi-space-growth-factor=2';
/** So many probes may be due at once, and would start late while V8 saves memory. */
const MANY_PROBES = 2000;

export interface Reading {
  cpuMs: number;
  elapsedMs: number;
}

/** Keeps V8 in its low-memory mode until the agent proves to be busy. */
export class Tuning {
  readonly #setFlags: (flags: string) => void;
  readonly #memory: Pick<MemoryRelease, 'review'>;
  #last: Reading | undefined;
  #lastShare: number | undefined;
  #isBusy = false;

  constructor(
    setFlags: (flags: string) => void = setFlagsFromString,
    memory: Pick<MemoryRelease, 'review'> = new MemoryRelease(),
  ) {
    this.#setFlags = setFlags;
    this.#memory = memory;
    setFlags(`${LOW_MEMORY_FLAGS} ${DROP_BYTECODE}`);
  }

  /** A large kit need not first prove that it keeps the agent busy. */
  expectProbes(count: number): void {
    if (count < MANY_PROBES) return;
    this.#becomeBusy();
    this.#setFlags(LARGE_KIT_FLAGS);
  }

  /** Checks CPU use since the previous call. Make the first call after the start, when every agent is busy. */
  review(now: Reading = read()): void {
    const last = this.#last;
    this.#last = now;
    if (last === undefined || now.elapsedMs <= last.elapsedMs) return;
    const share = (now.cpuMs - last.cpuMs) / (now.elapsedMs - last.elapsedMs);
    // One burst, such as the store's upkeep on a slow machine, does not make an agent busy.
    if (Math.min(share, this.#lastShare ?? share) > BUSY_SHARE) this.#becomeBusy();
    this.#memory.review(now.elapsedMs, this.#isBusy);
    if (this.#lastShare === undefined) this.#setFlags(KEEP_BYTECODE);
    this.#lastShare = share;
  }

  #becomeBusy(): void {
    if (!this.#isBusy) this.#setFlags(BUSY_FLAGS);
    this.#isBusy = true;
  }
}

function read(): Reading {
  const { user, system } = process.cpuUsage();
  return { cpuMs: (user + system) / 1000, elapsedMs: performance.now() };
}
