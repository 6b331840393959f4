import type { KitRow } from '../../model/api/types.ts';
import type { KitOrigin } from '../../model/config.ts';
import type { FleetHost } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { selectHosts, type ViewContext } from './context.ts';

/** The hosts by kit and agent version: the newest kit first, then the most common. */
export function kitsOf(context: ViewContext, hosts: FleetHost[]): KitRow[] {
  const origins = originsOf(selectHosts(context, {}));
  const newest = origins.size < 2 ? undefined : Math.max(...Array.from(origins.values(), ({ time }) => time));
  const rows = new Map<string, KitRow>();
  // A collected host runs no agent and has no kit.
  for (const { name, kitId, agentVersion } of hosts.filter(({ collector }) => collector === undefined)) {
    const key = JSON.stringify([kitId, agentVersion]);
    const { time, source, edited } = origins.get(kitId) ?? {};
    const facts = { time: iso(time), source, edited, newest: time !== undefined && time === newest };
    const row = rows.get(key) ?? { kit_id: kitId, agent_version: agentVersion, ...facts, hosts: [] };
    row.hosts.push(name);
    rows.set(key, row);
  }
  return [...rows.values()].sort((a, b) => Number(b.newest) - Number(a.newest) || b.hosts.length - a.hosts.length);
}

/** By kit id. A deploy's record is believed before file times, and a kit dates from the first host that had it. */
function originsOf(hosts: FleetHost[]): Map<string | undefined, KitOrigin> {
  const isDeployed = ({ source, edited }: KitOrigin): number => Number(source !== undefined && !edited);
  const origins = new Map<string | undefined, KitOrigin>();
  for (const { kitId, kitOrigin } of hosts) {
    if (kitOrigin === undefined) continue;
    const known = origins.get(kitId) ?? kitOrigin;
    const isBetter = (isDeployed(kitOrigin) - isDeployed(known) || known.time - kitOrigin.time) > 0;
    origins.set(kitId, isBetter ? kitOrigin : known);
  }
  return origins;
}
