import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { backoffMs } from '../base/backoff.ts';
import { errorMessage } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import type { OutboxReader, Page } from '../store/results/outbox.ts';
import type { StateStore } from '../store/state.ts';
import type { Log } from '../system/log/log.ts';
import { Cursor } from './cursor.ts';
import { OutputLogger } from './logger.ts';
import type { Output, OutputHealth, SendResult } from './output.ts';

export interface LoopParts {
  store: { state: StateStore; outbox(): OutboxReader };
  commit: () => void;
  log: Pick<Log, 'write'>;
  pace?: Pace;
}

export interface Pace {
  /** How long to collect results into a batch before sending it. */
  batchDelayMs: number;
  firstWaitMs: number;
  longestWaitMs: number;
}

// A fleet's probes all run at the top of the minute. The random part keeps its hosts from all sending at once.
const PACE: Pace = { batchDelayMs: (2 + 2 * Math.random()) * SECOND, firstWaitMs: SECOND, longestWaitMs: 30 * SECOND };

/** Sends a store's results to one output, in order, from its start until `stop`. */
export class OutputLoop {
  readonly #name: string;
  readonly #output: Output;
  readonly #pace: Pace;
  readonly #outbox: OutboxReader;
  readonly #cursor: Cursor;
  readonly #logger: OutputLogger;
  readonly #stopping = new AbortController();
  #running: Promise<void> | undefined;
  #batchTimer: NodeJS.Timeout | undefined;
  #isSendWanted = false;
  /** Results in the next batch. It is halved to find the result that the receiver refuses. */
  #size: number;
  #failures = 0;
  #lastSent: number | undefined;

  constructor(name: string, output: Output, { store, commit, log, pace = PACE }: LoopParts) {
    this.#name = name;
    this.#output = output;
    this.#pace = pace;
    this.#outbox = store.outbox();
    this.#cursor = new Cursor(store.state, commit, name, output.startsWith, this.#outbox.head());
    this.#logger = new OutputLogger(log, name);
    this.#size = output.limits.results;
    this.wake();
  }

  /** Call it when results were committed. They are sent within a few seconds. */
  nudge(): void {
    this.#batchTimer ??= setTimeout(() => this.wake(), this.#pace.batchDelayMs).unref();
  }

  /** Sends now, unless it is waiting after a failure. */
  wake(): void {
    clearTimeout(this.#batchTimer);
    this.#batchTimer = undefined;
    this.#isSendWanted = true;
    this.#running ??= this.#run();
  }

  health(): OutputHealth {
    const [lastSent, trouble] = [this.#lastSent, this.#logger.error];
    return { name: this.#name, backlog: this.#backlog(), ...this.#cursor.losses, lastSent, trouble };
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
    this.#output.close?.();
    this.#logger.flush(0);
  }

  #backlog(): number {
    const head = this.#outbox.head();
    return head === undefined ? 0 : head.seq - this.#cursor.within(head).seq;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    await nextTurn();
    while (this.#isSendWanted && !signal.aborted) {
      this.#isSendWanted = false;
      const waitMs = await this.#step(signal).catch((error) => this.#failed(errorMessage(error)));
      if (waitMs === undefined) continue;
      this.#isSendWanted = true;
      await (waitMs === 0 ? nextTurn() : sleep(waitMs, undefined, { signal }).catch(() => {}));
    }
    this.#running = undefined;
  }

  /** Sends one batch, and returns the wait before the next. Undefined if all is sent. */
  async #step(signal: AbortSignal): Promise<number | undefined> {
    const head = this.#outbox.head();
    const from = head && this.#cursor.within(head);
    const limits = { ...this.#output.limits, results: this.#size };
    const read = from && from.seq < head.seq ? await this.#outbox.read(from, limits) : undefined;
    const { store = '', seq: after = 0 } = from ?? {};
    const page = read ?? { entries: [], through: after };
    const results = page.entries.map(({ result }) => result);
    const hasNothingToSend = results.length === 0 && !this.#output.hasPending?.();
    if (hasNothingToSend && read === undefined) return undefined;
    const batch = { results, store, after, through: page.through };
    const answer: SendResult = hasNothingToSend ? { kind: 'sent' } : await this.#output.send(batch, signal);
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
    const withResultName = (reason: string): string => `${results[0]?.probe} at ${results[0]?.time}: ${reason}`;
    if (read) this.#advance(read, answer.kind === 'sent' ? (answer.refusals ?? []) : [withResultName(answer.reason)]);
    if (!hasNothingToSend) {
      if (answer.kind === 'sent') this.#lastSent = Date.now();
      this.#failures = 0;
      this.#logger.succeeded(this.#backlog());
    }
    return read && head && read.through < head.seq ? 0 : undefined;
  }

  #advance(page: Page, refusals: string[]): void {
    this.#logger.lost(this.#cursor.pass(page, refusals.length), refusals);
  }

  #failed(reason: string, retryAfterMs = 0): number {
    if (!this.#stopping.signal.aborted) this.#logger.failed(reason);
    const { firstWaitMs: firstMs, longestWaitMs: longestMs } = this.#pace;
    return backoffMs(++this.#failures, { firstMs, longestMs, jitter: 0.25 }, retryAfterMs);
  }
}
