import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '../base/backoff.ts';
import { errorMessage } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import type { Outbox, Page } from '../store/results/outbox.ts';
import type { Store } from '../store/store.ts';
import type { Log } from '../system/log/log.ts';
import { Cursor } from './cursor.ts';
import type { Answer, Output, OutputHealth } from './output.ts';
import { OutputReport } from './report.ts';

export interface LoopParts {
  store: Store;
  log: Pick<Log, 'write'>;
  pace?: Pace;
}

export interface Pace {
  /** How long results gather before they are sent. */
  gatherMs: number;
  firstWaitMs: number;
  longestWaitMs: number;
}

// A fleet's probes all run at the top of the minute. The random part keeps its hosts from all sending at once.
const PACE: Pace = { gatherMs: (2 + 2 * Math.random()) * SECOND, firstWaitMs: SECOND, longestWaitMs: 30 * SECOND };

/** Carries a store's results to one output, in order, from its start until `stop`. */
export class OutputLoop {
  readonly #name: string;
  readonly #output: Output;
  readonly #pace: Pace;
  readonly #outbox: Outbox;
  readonly #cursor: Cursor;
  readonly #report: OutputReport;
  readonly #stopping = new AbortController();
  #running: Promise<void> | undefined;
  #gathering: NodeJS.Timeout | undefined;
  #isWanted = false;
  /** Results in the next batch. It halves in search of a refused one. */
  #size: number;
  #failures = 0;

  constructor(name: string, output: Output, { store, log, pace = PACE }: LoopParts) {
    this.#name = name;
    this.#output = output;
    this.#pace = pace;
    this.#outbox = store.outbox();
    this.#cursor = new Cursor(store, name, output.startsWith, this.#outbox.head());
    this.#report = new OutputReport(log, name);
    this.#size = output.limits.results;
    this.wake();
  }

  /** Says that results were committed. They are sent within a few seconds. */
  nudge(): void {
    this.#gathering ??= setTimeout(() => this.wake(), this.#pace.gatherMs).unref();
  }

  /** Sends now, unless it is waiting after a failure. */
  wake(): void {
    clearTimeout(this.#gathering);
    this.#gathering = undefined;
    this.#isWanted = true;
    this.#running ??= this.#run();
  }

  health(): OutputHealth {
    return { name: this.#name, backlog: this.#backlog(), ...this.#cursor.losses, trouble: this.#report.trouble };
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
    this.#output.close?.();
    this.#report.flush(0);
  }

  #backlog(): number {
    const head = this.#outbox.head();
    return head === undefined ? 0 : head.seq - this.#cursor.within(head).seq;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    await nextTurn();
    while (this.#isWanted && !signal.aborted) {
      this.#isWanted = false;
      const waitMs = await this.#step(signal).catch((error) => this.#failed(errorMessage(error)));
      if (waitMs === undefined) continue;
      this.#isWanted = true;
      await (waitMs === 0 ? nextTurn() : sleep(waitMs, undefined, { signal }).catch(() => {}));
    }
    this.#running = undefined;
  }

  /** Sends one batch, and gives the wait before the next. Undefined if all is sent. */
  async #step(signal: AbortSignal): Promise<number | undefined> {
    const head = this.#outbox.head();
    const from = head && this.#cursor.within(head);
    const limits = { ...this.#output.limits, results: this.#size };
    const read = from && from.seq < head.seq ? await this.#outbox.read(from, limits) : undefined;
    const { store = '', seq: after = 0 } = from ?? {};
    const page = read ?? { entries: [], through: after };
    const results = page.entries.map(({ result }) => result);
    const isSilent = results.length === 0 && !this.#output.hasNews?.();
    if (isSilent && read === undefined) return undefined;
    const batch = { results, store, after, through: page.through };
    const answer: Answer = isSilent ? { kind: 'sent' } : await this.#output.send(batch, signal);
    // The store may have been replaced meanwhile.
    if (head && this.#cursor.within(this.#outbox.head() ?? head).store !== store) return 0;

    if (answer.kind === 'retry') return this.#failed(answer.reason, answer.afterMs);
    if (answer.kind === 'rewind') {
      if (answer.seq >= after) return this.#failed('it asks for results that it has just been offered');
      this.#cursor.rewind(answer.seq);
      return 0;
    }
    if (answer.kind === 'refused' && results.length === 0) return this.#failed(answer.reason);
    if (answer.kind === 'refused' && results.length > 1) {
      this.#size = Math.ceil(results.length / 2);
      return 0;
    }
    if (answer.kind === 'sent') this.#size = Math.min(2 * this.#size, this.#output.limits.results);
    const blamed = (reason: string): string => `${results[0]?.probe} at ${results[0]?.time}: ${reason}`;
    if (read) this.#passed(read, answer.kind === 'sent' ? (answer.refusals ?? []) : [blamed(answer.reason)]);
    if (!isSilent) {
      this.#failures = 0;
      this.#report.worked(this.#backlog());
    }
    return read && head && read.through < head.seq ? 0 : undefined;
  }

  #passed(page: Page, refusals: string[]): void {
    this.#report.lost(this.#cursor.pass(page, refusals.length), refusals);
  }

  #failed(reason: string, retryAfterMs = 0): number {
    if (!this.#stopping.signal.aborted) this.#report.failed(reason);
    const { firstWaitMs: firstMs, longestWaitMs: longestMs } = this.#pace;
    return backoffMs(++this.#failures, { firstMs, longestMs, jitter: 0.25 }, retryAfterMs);
  }
}
