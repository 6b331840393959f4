import type { AgentView } from '../builtins/builtin.ts';
import type { StoreReader } from '../store/store.ts';

/** A probe's stored series, as a built-in asks for them. */
export function storedHistory(store: StoreReader, host: string, probe: string): AgentView['history'] {
  return (only, since) => store.series(host, probe, { since, only })[0] ?? { times: [], values: [] };
}
