import type { Json } from '../result.ts';
import type { Held } from '../run/hold.ts';
import type { History } from '../schedule/due.ts';
import type { StoreReader } from '../store/store.ts';

/** What the agent remembers of a probe between runs and restarts, apart from its results and checkpoints. */
export interface Standing extends Omit<History, 'lastSuccess'> {
  held: Held[];
}

export function standingKey(host: string, probe: string): string {
  return `standing/${host}/${probe}`;
}

/** Where the last good report is kept. */
export function reportKey(host: string, probe: string): string {
  return `report/${host}/${probe}`;
}

export function readStanding(store: StoreReader, host: string, probe: string): Standing | undefined {
  return store.memos.get(standingKey(host, probe)) as (Standing & Json) | undefined;
}

/** What the scheduler needs to know of a probe's past. */
export function readHistory(store: StoreReader, host: string, probe: string): History {
  const { held: _, ...past } = readStanding(store, host, probe) ?? { failures: 0, ...toldToCortex(store, host, probe) };
  return { ...past, lastSuccess: store.lastSuccess(host, probe)?.time };
}

/** A cortex's store has no standing of its own, only what each agent has told it. */
function toldToCortex(store: StoreReader, host: string, probe: string): Partial<Standing> | undefined {
  return store.memos.get<{ history: History }>(`fleet/standing/${host}/${probe}`)?.history;
}
