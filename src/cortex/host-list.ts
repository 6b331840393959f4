import type { HostSummary } from '../model/api/types.ts';
import type { Fleet, FleetHost } from './fleet.ts';
import { iso } from './iso-time.ts';
import { byText } from './views/context.ts';

/** A host's details, without the status that the watcher computes. */
export type ListedHost = Omit<HostSummary, 'status' | 'silent' | 'problems'>;

export function describeHost(host: FleetHost): ListedHost {
  return {
    name: host.name,
    state: host.state,
    groups: [...host.groups],
    agent_version: host.agentVersion,
    kit_id: host.kitId,
    address: host.address,
    joined: iso(host.joined),
    last_contact: iso(host.stopped ? host.stopped.lastSeen : host.lastContact),
    skew_ms: host.skewMs,
    collector: host.collector,
    unwatched: host.isUnwatched || undefined,
  };
}

/** Every host by name, with the retired ones. */
export function listHosts(fleet: Fleet): ListedHost[] {
  return Array.from(fleet.hosts(), describeHost).sort((a, b) => byText(a.name, b.name));
}
