import { setTimeout as sleep } from 'node:timers/promises';
import type { Retention } from '../model/config.ts';
import { Store } from '../store/store.ts';
import type { Log } from '../system/log/log.ts';

/** Short, so that a large fleet's results are compacted steadily and not in bursts. */
const TICKS_BETWEEN = 5;

/** The cortex's store, with its commits, compaction and retention. */
export class Upkeep {
  readonly store: Store;
  /** Why the store cannot be written, if it cannot. */
  trouble: string | undefined;
  readonly #retention: () => Retention;
  #ticksLeft = 1;

  constructor(stateDir: string, log: Log, retention: () => Retention) {
    this.#retention = retention;
    this.store = Store.open(stateDir, ({ kind, message }) => {
      log.write(({ failing: 'err', recovered: 'notice', damaged: 'crit' } as const)[kind], `store_${kind}`, message);
      if (kind !== 'damaged') this.trouble = kind === 'failing' ? message : undefined;
    });
  }

  /** To be called each second. */
  tick(): void {
    this.store.commit();
    if (--this.#ticksLeft === 0) void this.#maintain();
  }

  close(): void {
    this.store.close();
  }

  async #maintain(): Promise<void> {
    // It rests as long as it has worked. Node accepts one connection in each turn of its loop, so a single turn
    // between slices would starve new callers.
    for (let since = performance.now(); this.store.maintain(this.#retention(), Date.now()); since = performance.now()) {
      await sleep(performance.now() - since);
    }
    this.#ticksLeft = TICKS_BETWEEN;
  }
}
