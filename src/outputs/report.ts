import { shorten } from '../base/text/printable.ts';
import { counted, MINUTE } from '../base/text/quantity.ts';
import type { Log } from '../system/log/log.ts';

const REPEAT_MS = 10 * MINUTE;
const REASON_LENGTH = 500;

/** Tells the log how an output fares, without flooding it. */
export class OutputReport {
  readonly #log: Pick<Log, 'write'>;
  readonly #name: string;
  readonly #losses = { output_dropped: new Losses(), output_refused: new Losses() };
  /** Why it cannot send, if it cannot. */
  trouble: string | undefined;

  constructor(log: Pick<Log, 'write'>, name: string) {
    this.#log = log;
    this.#name = name;
  }

  failed(reason: string): void {
    const isNews = this.trouble === undefined;
    this.trouble = shorten(reason, REASON_LENGTH);
    if (!isNews) return;
    this.#log.write(
      'err',
      'output_failing',
      `Cannot send to ${this.#name}: ${this.trouble}; results wait in the store`,
    );
  }

  worked(backlog: number): void {
    if (this.trouble === undefined) return;
    this.trouble = undefined;
    const left = `${counted(backlog, 'result')} still to send`;
    this.#log.write('notice', 'output_recovered', `Sending to ${this.#name} works again, with ${left}`);
  }

  lost(dropped: number, refusals: string[]): void {
    this.#losses.output_dropped.count += dropped;
    this.#losses.output_refused.count += refusals.length;
    this.#losses.output_refused.reason = refusals.at(-1) ?? this.#losses.output_refused.reason;
    this.flush(REPEAT_MS);
  }

  /** Logs the losses of each kind that has not been logged for this long. */
  flush(quietMs: number): void {
    const dropped = this.#losses.output_dropped.take(quietMs);
    if (dropped > 0) {
      const message = `Retention dropped ${counted(dropped, 'result')} that had not been sent to ${this.#name}`;
      this.#log.write('err', 'output_dropped', message);
    }
    const refused = this.#losses.output_refused.take(quietMs);
    if (refused > 0) {
      const reason = shorten(this.#losses.output_refused.reason, REASON_LENGTH);
      this.#log.write('warning', 'output_refused', `${this.#name} refused ${counted(refused, 'result')}: ${reason}`);
    }
  }
}

class Losses {
  count = 0;
  reason = '';
  #toldAt = -Infinity;

  take(quietMs: number): number {
    const { count } = this;
    if (count === 0 || performance.now() - this.#toldAt < quietMs) return 0;
    this.#toldAt = performance.now();
    this.count = 0;
    return count;
  }
}
