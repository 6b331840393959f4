import { MINUTE } from '../../base/text/quantity.ts';
import type { Log } from '../../system/log/log.ts';

const WINDOW_MS = 10 * MINUTE;
const MAX_PER_WINDOW = 1000;

/** Logs each sender's refusals once in ten minutes, since an agent that is refused keeps trying. */
export class RefusalLog {
  readonly #log: Pick<Log, 'write'>;
  readonly #logged = new Set<string>();
  #windowEnd = 0;

  constructor(log: Pick<Log, 'write'>) {
    this.#log = log;
  }

  warn(event: 'join_refused' | 'intake_refused', sender: string, message: string): void {
    if (performance.now() > this.#windowEnd) {
      this.#logged.clear();
      this.#windowEnd = performance.now() + WINDOW_MS;
    }
    const key = `${event} ${sender}`;
    if (this.#logged.has(key) || this.#logged.size >= MAX_PER_WINDOW) return;
    this.#logged.add(key);
    this.#log.write('warning', event, message);
  }
}
