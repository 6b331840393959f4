import type { Json, Result, SeriesState } from '../model/result.ts';
import type { History } from '../model/schedule/due.ts';
import type { StoreReader } from './store.ts';

/** What the agent remembers of a probe between runs and restarts, apart from its results and checkpoints. */
export interface Standing extends Omit<History, 'lastSuccess'> {
  held: SeriesState[];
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
  const standing = readStanding(store, host, probe);
  const { held: _, ...past } = standing ?? { failures: 0 };
  const history = { ...past, lastSuccess: store.lastSuccess(host, probe)?.time };
  return standing === undefined ? (toldToCortex(store, host, probe) ?? history) : history;
}

/** A cortex's store has only what each agent has told it, less a last success that is also the current result. */
function toldToCortex(store: StoreReader, host: string, probe: string): History | undefined {
  const told = store.memos.get<{ history: History; ahead?: Result }>(`fleet/standing/${host}/${probe}`);
  if (told === undefined || told.history.lastSuccess !== undefined) return told?.history;
  const current = told.ahead ?? store.latest(host).find((result) => result.probe === probe);
  return { ...told.history, lastSuccess: current?.outcome === 'success' ? Date.parse(current.time) : undefined };
}
