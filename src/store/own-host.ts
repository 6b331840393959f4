import { periodLogs } from './periods.ts';
import { lastReports, probeStates } from './probe-state.ts';
import { defineState, type StateStore, type StateTable } from './state.ts';
import type { Store } from './store.ts';

/** The names that the agent's own host has had. */
interface OwnHost {
  name: string;
  former: string[];
}

const ownHost = defineState<OwnHost>('agent/host');

export function formerHostNames(state: StateStore): string[] {
  return ownHost(state).get('')?.former ?? [];
}

/**
 * Records the name of the agent's own host. After a rename, what the agent knows of each probe goes with it, so that
 * no period runs again. `remoteHosts` are those that it measures over SSH.
 */
export function setOwnHost(store: Store, name: string, remoteHosts: ReadonlySet<string>): void {
  const known = ownHost(store.state).get('');
  const previous = known?.name ?? unrecordedName(store.state, name, remoteHosts) ?? name;
  const former = [...new Set([...(known?.former ?? []), previous])].filter((each) => each !== name);
  ownHost(store.state).set('', { name, former });
  if (previous === name) return;
  for (const table of [probeStates, lastReports, periodLogs]) copyState<unknown>(table(store.state), previous, name);
  store.copyLastSuccesses(previous, name);
}

/** A store of version 0.1.0 does not say which host is its own. It can only be one that is not remote. */
function unrecordedName(state: StateStore, name: string, remoteHosts: ReadonlySet<string>): string | undefined {
  const states = probeStates(state).list();
  const hosts = new Set(states.map(([key]) => key.slice(0, key.indexOf('/'))).filter((host) => !remoteHosts.has(host)));
  return hosts.size === 1 && !hosts.has(name) ? [...hosts][0] : undefined;
}

function copyState<Value>(table: StateTable<Value>, from: string, to: string): void {
  for (const [key, value] of table.list(`${from}/`)) table.set(to + key.slice(from.length), value);
}
