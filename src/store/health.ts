import { statfsSync } from 'node:fs';
import { errorMessage } from '../base/errors.ts';
import { counted, MINUTE, SECOND } from '../base/text/quantity.ts';
import { blockBytes } from '../system/host/block-size.ts';
import { isBusy } from './errors.ts';

export interface StoreEvent {
  kind: 'failing' | 'recovered' | 'damaged';
  message: string;
}

// With less free space, a write may succeed by chance, and reporting each as a recovery would flood the log.
const FREE_BYTES_TO_RECOVER = 256 * 1024;

/** Reports once when the store starts to fail and once when it recovers, and limits the rate of retries. */
export class Health {
  readonly #stateDir: string;
  readonly #onEvent: (event: StoreEvent) => void;
  #isFailing = false;
  #failingSince: number | undefined;
  #nextTry = 0;

  constructor(stateDir: string, onEvent: (event: StoreEvent) => void) {
    this.#stateDir = stateDir;
    this.#onEvent = onEvent;
  }

  get isHealthy(): boolean {
    return this.#failingSince === undefined;
  }

  get mayTry(): boolean {
    return performance.now() >= this.#nextTry;
  }

  /** `started` is when the try began, by `performance.now()`. Failing tries get a fiftieth of the time. */
  failed(error: unknown, started: number): void {
    const now = performance.now();
    this.#failingSince ??= now;
    this.#nextTry = isBusy(error) ? 0 : now + Math.min(50 * (now - started), 5 * SECOND);
    if (this.#isFailing || (isBusy(error) && now - this.#failingSince < MINUTE)) return;
    this.#isFailing = true;
    const message = `cannot write the store in ${this.#stateDir}: ${errorMessage(error)}; results wait in memory`;
    this.#onEvent({ kind: 'failing', message });
  }

  /** True if the store has recovered, in which case the dropped results have been reported. */
  succeeded(dropped: number): boolean {
    if (this.#isFailing) {
      const usage = statfsSync(this.#stateDir);
      if (usage.blocks > 0 && usage.bavail * blockBytes(usage) < FREE_BYTES_TO_RECOVER) return false;
    }
    const shouldReport = this.#isFailing || dropped > 0;
    this.#isFailing = false;
    this.#failingSince = undefined;
    this.#nextTry = 0;
    const loss = dropped === 0 ? 'no result was dropped' : `${counted(dropped, 'result')} had to be dropped`;
    if (shouldReport)
      this.#onEvent({ kind: 'recovered', message: `the store in ${this.#stateDir} works again; ${loss}` });
    return true;
  }

  spoolDamaged(path: string): void {
    const message = `${path} was overwritten or cut short; the routine results that it held are lost`;
    this.#onEvent({ kind: 'damaged', message });
  }

  damaged(path: string, error: unknown, aside: string): void {
    const message = `${path} is damaged (${errorMessage(error)}); it is kept as ${aside}, and a new one starts`;
    this.#onEvent({ kind: 'damaged', message });
  }
}
