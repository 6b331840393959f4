import { setTimeout as sleep } from 'node:timers/promises';
import type { Retention } from '../model/config.ts';
import { Store } from '../store/store.ts';
import type { Log } from '../system/log/log.ts';
import { storeEventLogger } from './store-events.ts';

export interface StoreWriterOptions {
  stateDir: string;
  log: Pick<Log, 'write'>;
  /** Compaction and retention, and the pause between rounds of them. */
  maintenance?: { everyMs: number; retention: () => Retention };
  /** Called when writes start to fail, and with undefined when they work again. The constructor may call it. */
  onErrorChange?: (error: string | undefined) => void;
}

/**
 * Owns a daemon's store: it opens, commits, maintains and closes it. Other modules stage changes in `store`, and are
 * given `commit` if they cannot wait for the next one.
 */
export class StoreWriter {
  readonly store: Store;
  /** Why the store cannot be written, if it cannot. */
  error: string | undefined;
  #maintenance: StoreWriterOptions['maintenance'];

  constructor({ stateDir, log, maintenance, onErrorChange }: StoreWriterOptions) {
    this.#maintenance = maintenance;
    const logEvent = storeEventLogger(log);
    this.store = Store.open(stateDir, ({ kind, message }) => {
      logEvent({ kind, message });
      if (kind === 'damaged') return;
      this.error = kind === 'failing' ? message : undefined;
      onErrorChange?.(this.error);
    });
  }

  /** Writes everything that is staged in one transaction. If that fails, it stays staged for the next commit. */
  readonly commit = (): void => this.store.commit();

  stopMaintenance(): void {
    this.#maintenance = undefined;
  }

  close(): void {
    this.store.close();
  }

  /** Runs until `stopMaintenance` is called. */
  async runMaintenance(): Promise<void> {
    while (this.#maintenance !== undefined) {
      const { everyMs, retention } = this.#maintenance;
      const started = performance.now();
      const hasMore = this.store.maintain(retention(), Date.now());
      // Between slices it pauses for as long as it worked. Node accepts one connection in each turn of its event
      // loop, so yielding a single turn would starve new clients.
      await sleep(hasMore ? performance.now() - started : everyMs);
    }
  }
}
