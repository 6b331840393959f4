import { closeSync, openSync, readSync } from 'node:fs';
import { type CpuClock, cpuClock } from './cpu-clock.ts';
import { type Host, isUnavailable } from './host.ts';
import { NewPids } from './new-pids.ts';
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

const [RUNNING = 0, BLOCKED, ZOMBIE, CLOSING_BRACKET] = Buffer.from('RDZ)');
const GONE = 0;
/** About how many clocks can be asked for in the time that listing /proc takes for each process. */
const CLOCKS_PER_LISTED = 4;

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
  readonly #clock: CpuClock | undefined;
  readonly #newPids: NewPids | undefined;
  readonly #known = new Map<number, Known>();

  constructor(host: Host) {
    this.#host = host;
    this.#proc = host.path('proc');
    this.#clock = cpuClock(host);
    this.#newPids = this.#clock && new NewPids(host);
  }

  count(): StateCounts {
    const clock = this.#clock;
    const known = this.#known;
    for (const pid of this.#newPids?.take(CLOCKS_PER_LISTED * known.size) ?? listPids(this.#host).map(Number)) {
      // Most new pids are of threads, or of processes that have already gone.
      if (known.has(pid) || Number.isNaN(clock?.(pid))) continue;
      known.set(pid, { pid, state: GONE, cpuTime: Number.NaN });
    }
    const counts = { processes: 0, running: 0, blocked: 0, zombie: 0 };
    const ownPid = process.pid;
    known.forEach((each) => {
      const { pid } = each;
      let { state } = each;
      if (clock === undefined) state = readState(`${this.#proc}/${pid}/stat`);
      else if (pid === ownPid) state = RUNNING;
      else {
        const cpuTime = clock(pid);
        if (Number.isNaN(cpuTime)) state = GONE;
        else if (cpuTime !== each.cpuTime || state === RUNNING || state === BLOCKED) {
          state = readState(`${this.#proc}/${pid}/stat`);
          each.cpuTime = cpuTime;
        }
      }
      each.state = state;
      if (state === GONE) known.delete(pid);
      else counts.processes++;
      if (state === RUNNING) counts.running++;
      else if (state === BLOCKED) counts.blocked++;
      else if (state === ZOMBIE) counts.zombie++;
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
