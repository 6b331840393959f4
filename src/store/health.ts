import { statfsSync } from 'node:fs';
import { errorMessage } from '../base/errors.ts';
import { counted, MINUTE, SECOND } from '../base/text/quantity.ts';
import { isBusy } from './errors.ts';

export interface StoreEvent {
  kind: 'failing' | 'recovered' | 'damaged';
  message: string;
}

// With less, a write that happens to fit is no recovery, and saying so would flood the log.
const ROOM_TO_RECOVER = 256 * 1024;

/** Says once that the store fails and once that it works again, and paces the tries in between. */
export class Health {
  readonly #stateDir: string;
  readonly #onEvent: (event: StoreEvent) => void;
  #isFailing = false;
  #troubleSince: number | undefined;
  #nextTry = 0;

  constructor(stateDir: string, onEvent: (event: StoreEvent) => void) {
    this.#stateDir = stateDir;
    this.#onEvent = onEvent;
  }

  get isWell(): boolean {
    return this.#troubleSince === undefined;
  }

  get mayTry(): boolean {
    return performance.now() >= this.#nextTry;
  }

  /** `started` is when the try began, by `performance.now()`. Failing tries get a fiftieth of the time. */
  failed(error: unknown, started: number): void {
    const now = performance.now();
    this.#troubleSince ??= now;
    this.#nextTry = isBusy(error) ? 0 : now + Math.min(50 * (now - started), 5 * SECOND);
    if (this.#isFailing || (isBusy(error) && now - this.#troubleSince < MINUTE)) return;
    this.#isFailing = true;
    const message = `cannot write the store in ${this.#stateDir}: ${errorMessage(error)}; results wait in memory`;
    this.#onEvent({ kind: 'failing', message });
  }

  /** Says whether the trouble is over, and the dropped results have been reported. */
  worked(dropped: number): boolean {
    if (this.#isFailing) {
      const { bavail, bsize, blocks } = statfsSync(this.#stateDir);
      if (blocks > 0 && bavail * bsize < ROOM_TO_RECOVER) return false;
    }
    const isNews = this.#isFailing || dropped > 0;
    this.#isFailing = false;
    this.#troubleSince = undefined;
    this.#nextTry = 0;
    const loss = dropped === 0 ? 'no result was dropped' : `${counted(dropped, 'result')} had to be dropped`;
    if (isNews) this.#onEvent({ kind: 'recovered', message: `the store in ${this.#stateDir} works again; ${loss}` });
    return true;
  }

  damaged(path: string, error: unknown, aside: string): void {
    const message = `${path} is damaged (${errorMessage(error)}); it is kept as ${aside}, and a new one starts`;
    this.#onEvent({ kind: 'damaged', message });
  }
}
