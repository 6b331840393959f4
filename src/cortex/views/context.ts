import { shorten } from '../../base/text/printable.ts';
import type { HostFilter } from '../../model/api/types.ts';
import { NAME_RULE, probeName } from '../../model/probe-name.ts';
import type { Result } from '../../model/result.ts';
import type { ResultReader } from '../../store/cortex/result-reader.ts';
import type { SqlReader } from '../../store/cortex/sql.ts';
import type { StateStore } from '../../store/state.ts';
import type { SampleSource } from '../charts/samples.ts';
import type { Fleet, FleetHost } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import type { Mutes } from '../watch/mutes.ts';
import type { Watcher } from '../watch/watcher.ts';

/** The data that the API reads: a cortex's fleet, or one agent's host. */
export interface ViewContext {
  fleet: Fleet;
  watcher: Watcher;
  store: () => ResultReader;
  /** The tables that features keep beside the results. */
  sql: SqlReader;
  /** The typed state that is stored with those tables. */
  state: () => StateStore;
  /** False in one host's dashboard. */
  isCortex: boolean;
  samples: SampleSource;
  /** Puts back the values that have moved to a metrics_store, into results of one probe. */
  complete?: (results: Result[]) => Promise<Result[]>;
  /** How far back the store reaches at most. */
  retentionMs: () => number;
  /** What is wrong with the server itself. */
  serverProblems: () => string[];
  mutes?: Mutes;
}

export function findHost({ fleet }: Pick<ViewContext, 'fleet'>, name: string): FleetHost {
  const host = fleet.host(name) ?? fleet.host(name.toLowerCase());
  if (host === undefined) throw new Refused(404, `there is no host named "${shorten(name, 100)}"`);
  return host;
}

/** Sorted by name. A retired host is left out unless `host` names it, or `withRetired` is set. */
export function selectHosts(
  { fleet }: ViewContext,
  { q = '', group, host }: HostFilter,
  withRetired = false,
): FleetHost[] {
  const words = q.toLowerCase().split(/\s+/).filter(Boolean);
  const name = host?.toLowerCase();
  return [...fleet.hosts()]
    .filter((each) => {
      if (name === undefined ? each.state === 'retired' && !withRetired : each.name !== name) return false;
      if (group !== undefined && !each.groups.includes(group)) return false;
      if (words.length === 0) return true;
      const text = [each.name, each.address, ...each.groups, ...each.probes.keys()].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => byText(a.name, b.name));
}

export function byText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function probeNamed(written: string): string {
  const name = probeName(written);
  if (name === undefined) throw new Refused(400, `"${shorten(written, 100)}" is no probe: ${NAME_RULE}`);
  return name;
}
