import type { StoreEvent } from '../store/store.ts';
import type { Log } from '../system/log/log.ts';

const LEVELS = { failing: 'err', recovered: 'notice', damaged: 'crit' } as const;

/** Gives the function that logs what a store or a cortex's storage reports about its health. */
export function storeEventLogger(log: Pick<Log, 'write'>): (event: StoreEvent) => void {
  return ({ kind, message }) => log.write(LEVELS[kind], `store_${kind}`, message);
}
