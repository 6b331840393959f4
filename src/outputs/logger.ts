import { shorten } from '../base/text/printable.ts';
import { counted, MINUTE } from '../base/text/quantity.ts';
import type { Log } from '../system/log/log.ts';

const REPEAT_MS = 10 * MINUTE;
const REASON_LENGTH = 500;

/** Logs an output's failures, recoveries and lost results, without flooding the log. */
export class OutputLogger {
  readonly #log: Pick<Log, 'write'>;
  readonly #name: string;
  readonly #dropped = new LossCounter();
  readonly #refused = new LossCounter();
  /** Why it cannot send, if it cannot. */
  error: string | undefined;

  constructor(log: Pick<Log, 'write'>, name: string) {
    this.#log = log;
    this.#name = name;
  }

  failed(reason: string): void {
    const isFirst = this.error === undefined;
    this.error = shorten(reason, REASON_LENGTH);
    if (!isFirst) return;
    this.#log.write('err', 'output_failing', `Cannot send to ${this.#name}: ${this.error}; results wait in the store`);
  }

  succeeded(backlog: number): void {
    if (this.error === undefined) return;
    this.error = undefined;
    const left = `${counted(backlog, 'result')} still to send`;
    this.#log.write('notice', 'output_recovered', `Sending to ${this.#name} works again, with ${left}`);
  }

  lost(dropped: number, refusals: string[]): void {
    this.#dropped.add(dropped);
    this.#refused.add(refusals.length, refusals.at(-1));
    this.flush();
  }

  /** Logs the losses of each kind that has not been logged for this long. */
  flush(intervalMs?: number): void {
    const dropped = this.#dropped.take(intervalMs);
    if (dropped > 0) {
      const message = `Retention dropped ${counted(dropped, 'result')} that had not been sent to ${this.#name}`;
      this.#log.write('err', 'output_dropped', message);
    }
    const refused = this.#refused.take(intervalMs);
    if (refused > 0) {
      const reason = shorten(this.#refused.example, REASON_LENGTH);
      this.#log.write('warning', 'output_refused', `${this.#name} refused ${counted(refused, 'result')}: ${reason}`);
    }
  }
}

/** Adds up losses between two log messages. */
export class LossCounter {
  example = '';
  #count = 0;
  #loggedAt = -Infinity;

  add(count: number, example = this.example): void {
    this.#count += count;
    this.example = example;
  }

  /** Returns the count and resets it. Returns 0 if it last did so less than `intervalMs` ago. */
  take(intervalMs: number = REPEAT_MS): number {
    const count = this.#count;
    if (count === 0 || performance.now() - this.#loggedAt < intervalMs) return 0;
    this.#loggedAt = performance.now();
    this.#count = 0;
    return count;
  }
}
