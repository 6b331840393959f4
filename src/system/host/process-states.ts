import { closeSync, openSync, readSync } from 'node:fs';
import { type CpuClock, cpuClock } from './cpu-clock.ts';
import { type Host, isUnavailable } from './host.ts';
import { listPids } from './processes.ts';

export interface StateCounts {
  processes: number;
  running: number;
  blocked: number;
  zombie: number;
}

interface Known {
  pid: number;
  /** The character code of its letter in ps. */
  state: number;
  /** Its CPU time just before the state was read. */
  cpuTime: number;
}

const [RUNNING, BLOCKED, ZOMBIE, CLOSING_BRACKET] = Buffer.from('RDZ)');
const GONE = 0;

// Room for a pid and the longest name. Only numbers follow the state, so the last `)` here ends the name.
const head = Buffer.allocUnsafeSlow(128);

/**
 * Counts processes by state, as ps shows it. Most of them sleep, and a process must run to get into another state,
 * so its stat file is read again only when its CPU clock has moved. That misses only a process that has just woken
 * and still waits for a CPU.
 */
export class ProcessStates {
  readonly #host: Host;
  readonly #proc: string;
  readonly #known = new Map<number, Known>();
  readonly #clock: CpuClock | undefined;
  #forks: string | undefined;

  constructor(host: Host) {
    this.#host = host;
    this.#proc = host.path('proc');
    this.#clock = cpuClock(host);
  }

  count(): StateCounts {
    const forks = this.#clock && readForks(this.#host);
    // Listing /proc is costly too, and there is nothing new in it unless something has forked.
    if (forks === undefined || forks !== this.#forks) this.#findNew();
    this.#forks = forks;
    return this.#scan(forks === undefined ? undefined : this.#clock);
  }

  #findNew(): void {
    for (const name of listPids(this.#host)) {
      const pid = Number(name);
      if (!this.#known.has(pid)) this.#known.set(pid, { pid, state: GONE, cpuTime: Number.NaN });
    }
  }

  #scan(clock: CpuClock | undefined): StateCounts {
    const counts = { processes: 0, running: 0, blocked: 0, zombie: 0 };
    this.#known.forEach((known) => {
      const cpuTime = clock?.(known.pid) ?? Number.NaN;
      if (cpuTime !== known.cpuTime || known.state === RUNNING || known.state === BLOCKED) {
        known.state = readState(`${this.#proc}/${known.pid}/stat`);
        known.cpuTime = cpuTime;
      }
      if (known.state === GONE) this.#known.delete(known.pid);
      else counts.processes++;
      if (known.state === RUNNING) counts.running++;
      else if (known.state === BLOCKED) counts.blocked++;
      else if (known.state === ZOMBIE) counts.zombie++;
    });
    return counts;
  }
}

function readState(path: string): number {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    const length = readSync(descriptor, head, 0, head.length, 0);
    for (let at = length - 3; at > 0; at--) if (head[at] === CLOSING_BRACKET) return head[at + 2] ?? GONE;
    return GONE;
  } catch (error) {
    if (isUnavailable(error)) return GONE;
    throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Undefined for an emulated kernel, which counts no forks and keeps only coarse clocks. */
function readForks(host: Host): string | undefined {
  return /\nprocesses ([1-9]\d*)/.exec(host.read('proc/stat'))?.[1];
}
