import { DAY, HOUR } from '../../base/text/quantity.ts';
import type { Database } from '../sqlite/database.ts';
import { defineState, type StateStore, type StateTable } from '../state.ts';

/** The stored time is renewed about this often, and a clock within twice this of it is believed at once. */
const STEP_MS = HOUR;
const TRUST_JUMP_AFTER_MS = DAY;
/** A host that is off for a weekend goes on counting that day. After a longer break it starts again. */
const LONGEST_BREAK_MS = 4 * DAY;

/** How long the daemon had run, over all its starts, with a clock far from the stored time, when the clock said `at`. */
interface SinceJump {
  runningMs: number;
  at: number;
}

const timeSinceJump = defineState<SinceJump>('retention/since-jump');

/**
 * The time to count ages from. A long outage and a clock that is set ahead look the same, so after either, nothing
 * expires by the new time until the daemon has run with it for a day.
 */
export class RetentionClock {
  readonly #sinceJump: StateTable<SinceJump>;
  /** When, on the monotonic clock, the time since the jump was last added to. */
  #countedAt: number | undefined;

  constructor(state: StateStore) {
    this.#sinceJump = timeSinceJump(state);
  }

  read(db: Database, now: number, monotonic: number): number {
    const stored = db.number('SELECT clock FROM store');
    const jump = Math.abs(now - stored);
    if (jump > 2 * STEP_MS && this.#countSinceJump(now, monotonic) < TRUST_JUMP_AFTER_MS) return Math.min(now, stored);
    this.#countedAt = undefined;
    this.#sinceJump.delete('');
    if (jump > STEP_MS) db.run('UPDATE store SET clock = ?', now);
    return now;
  }

  #countSinceJump(now: number, monotonic: number): number {
    const before = this.#sinceJump.get('');
    const isSameJump = before !== undefined && now >= before.at - STEP_MS && now <= before.at + LONGEST_BREAK_MS;
    const elapsed = monotonic - (this.#countedAt ?? monotonic);
    const runningMs = isSameJump ? before.runningMs + elapsed : 0;
    if (!isSameJump || this.#countedAt === undefined || elapsed >= STEP_MS) {
      this.#countedAt = monotonic;
      this.#sinceJump.set('', { runningMs, at: now });
    }
    return runningMs;
  }
}
