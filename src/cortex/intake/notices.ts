import { MINUTE } from '../../base/text/quantity.ts';
import type { Log } from '../../system/log/log.ts';

const QUIET_MS = 10 * MINUTE;
const MAX_PER_SPELL = 1000;

/** Logs each sender's refusals once in ten minutes, since an agent that is refused keeps trying. */
export class Notices {
  readonly #log: Pick<Log, 'write'>;
  readonly #told = new Set<string>();
  #spellEnd = 0;

  constructor(log: Pick<Log, 'write'>) {
    this.#log = log;
  }

  tell(event: 'join_refused' | 'intake_refused', sender: string, message: string): void {
    if (performance.now() > this.#spellEnd) {
      this.#told.clear();
      this.#spellEnd = performance.now() + QUIET_MS;
    }
    const key = `${event} ${sender}`;
    if (this.#told.has(key) || this.#told.size >= MAX_PER_SPELL) return;
    this.#told.add(key);
    this.#log.write('warning', event, message);
  }
}
