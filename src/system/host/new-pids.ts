import { SECOND } from '../../base/text/quantity.ts';
import type { Host } from './host.ts';
import { listPids } from './processes.ts';

const LOADAVG = 'proc/loadavg';
/** A listing finds what counting misses: pids that went all the way round, or one that a restored process chose. */
const LIST_EVERY_MS = 30 * SECOND;

/**
 * Finds the pids that may be new, mostly without listing /proc. The kernel hands out pids in order, and
 * /proc/loadavg ends with the last one.
 */
export class NewPids {
  readonly #host: Host;
  /** lxcfs makes up its own last pid. */
  readonly #canCount: boolean;
  #last = Number.NaN;
  /** The kernel hands out a pid a moment before its process can be found, so each is offered twice. */
  #beforeLast = Number.NaN;
  #listed = { at: Number.NEGATIVE_INFINITY, last: Number.NaN };

  constructor(host: Host) {
    this.#host = host;
    this.#canCount = host.peek(LOADAVG) !== undefined && !host.isEmulated(LOADAVG);
  }

  /** Includes every process that began since the previous call. It lists /proc rather than count up more than `limit`. */
  take(limit: number): number[] {
    const last = this.#canCount ? this.#readLast() : Number.NaN;
    const [from, previous] = [this.#beforeLast, this.#last];
    const now = this.#host.kernel.now();
    const isListDue = last !== this.#listed.last && now - this.#listed.at >= LIST_EVERY_MS;
    const pids: number[] = [];
    if (!isListDue && from <= previous && previous <= last && last - from <= limit) {
      for (let pid = from + 1; pid <= last; pid++) pids.push(pid);
    } else {
      for (const name of listPids(this.#host)) pids.push(Number(name));
      this.#listed = { at: now, last };
    }
    this.#beforeLast = previous;
    this.#last = last;
    return pids;
  }

  #readLast(): number {
    const text = this.#host.read(LOADAVG);
    return Number(text.slice(text.lastIndexOf(' '))) || Number.NaN;
  }
}
