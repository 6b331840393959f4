import { closeSync, openSync, readSync } from 'node:fs';
import { type Host, isUnavailable } from './host.ts';
import { listPids } from './processes.ts';

/** An open stat file reads several times faster, and costs the kernel about 5 KiB. */
const MOST_KEPT = 4096;
/** Files are only worth keeping for a count that comes this often. */
const KEEP_MS = 15_000;
const NOT_KEPT = -1;

// Room for a pid and the longest name. Only numbers follow the state, so the last `)` here ends the name.
const head = Buffer.allocUnsafeSlow(128);

/** Counts processes by the letter of their state, as ps shows it. */
export class ProcessStates {
  readonly #host: Host;
  readonly #proc: string;
  /** Every known pid, with the descriptor of its stat file. */
  readonly #pids = new Map<string, number>();
  #kept = 0;
  #mostKept = 0;
  #forks: string | undefined;
  #counts = 0;
  #idle: NodeJS.Timeout | undefined;

  constructor(host: Host) {
    this.#host = host;
    this.#proc = host.path('proc');
  }

  /** The index is the letter's character code. */
  count(): Uint32Array {
    if (this.#host.live) this.#pace();
    this.#findNew();
    const counts = new Uint32Array(256);
    this.#pids.forEach((descriptor, pid) => {
      // A kept file dies with its process, but the pid may be another's by now.
      const state = (descriptor !== NOT_KEPT && readState(descriptor)) || this.#open(pid, descriptor);
      if (state === 0) this.#pids.delete(pid);
      else counts[state] = (counts[state] ?? 0) + 1;
    });
    return counts;
  }

  #pace(): void {
    if (++this.#counts === 2) this.#mostKept = Math.min(MOST_KEPT, descriptorLimit(this.#host) / 4);
    this.#idle ??= setTimeout(() => this.#release(), KEEP_MS).unref();
    this.#idle.refresh();
  }

  #findNew(): void {
    // Listing /proc is dear, and there is nothing new in it unless something has forked.
    const forks = this.#mostKept > 0 ? forkCount(this.#host) : undefined;
    if (forks !== undefined && forks === this.#forks) return;
    for (const pid of listPids(this.#host)) if (!this.#pids.has(pid)) this.#pids.set(pid, NOT_KEPT);
    this.#forks = forks;
  }

  #open(pid: string, dead: number): number {
    if (dead !== NOT_KEPT) {
      closeSync(dead);
      this.#kept--;
      this.#pids.set(pid, NOT_KEPT);
    }
    const keep = this.#kept < this.#mostKept;
    let descriptor: number;
    try {
      // The main thread's file has the same state, and spares the kernel adding up all the threads.
      descriptor = openSync(keep ? `${this.#proc}/${pid}/task/${pid}/stat` : `${this.#proc}/${pid}/stat`, 'r');
    } catch (error) {
      if (isUnavailable(error)) return 0;
      this.#release();
      throw error;
    }
    const state = readState(descriptor);
    if (keep && state !== 0) {
      this.#pids.set(pid, descriptor);
      this.#kept++;
    } else closeSync(descriptor);
    return state;
  }

  #release(): void {
    for (const descriptor of this.#pids.values()) if (descriptor !== NOT_KEPT) closeSync(descriptor);
    this.#pids.clear();
    this.#kept = this.#mostKept = this.#counts = 0;
    this.#forks = undefined;
  }
}

/** 0 for a process that is gone. */
function readState(descriptor: number): number {
  try {
    const length = readSync(descriptor, head, 0, head.length, 0);
    for (let at = length - 3; at > 0; at--) if (head[at] === 0x29) return head[at + 2] ?? 0;
    return 0;
  } catch {
    return 0;
  }
}

function forkCount(host: Host): string | undefined {
  // Emulated kernels always say 0.
  return /\nprocesses ([1-9]\d*)/.exec(host.read('proc/stat'))?.[1];
}

function descriptorLimit(host: Host): number {
  return Number(/^Max open files +(\d+)/m.exec(host.peek('proc/self/limits') ?? '')?.[1] ?? 1024);
}
