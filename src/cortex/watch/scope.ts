import { probePattern } from '../../alerting/filter.ts';
import { shorten } from '../../base/text/printable.ts';
import { suggestion } from '../../base/text/suggestion.ts';
import { hasWildcard } from '../../base/text/wildcard.ts';
import type { SilenceScope } from '../../model/api/types.ts';
import type { Fleet } from '../fleet.ts';
import { Refused } from '../refusal.ts';
import { HOST_ALERTS } from './host-alerts.ts';

/** A silence with a misspelt name would hold nothing back. A pattern may be for hosts and probes that are yet to come. */
export function checkedScope(fleet: Fleet, written: SilenceScope): SilenceScope {
  const host = written.host?.trim().toLowerCase();
  const group = written.group?.trim();
  const probe = written.probe && probePattern(written.probe.trim());
  if ((host ?? group ?? probe) === undefined)
    throw new Refused(400, 'name a host, a group or a probe; the host * is every host');
  const hosts = [...fleet.hosts()];
  const names = hosts.map(({ name }) => name);
  const groups = hosts.flatMap((each) => each.groups);
  if (host !== undefined && !hasWildcard(host)) requireKnown('host', host, names);
  if (group !== undefined) requireKnown('group', group, groups);
  if (probe !== undefined && !hasWildcard(probe))
    requireKnown('probe', probe, [...HOST_ALERTS, ...hosts.flatMap(({ probes }) => [...probes.keys()])]);
  return { host, group, probe };
}

function requireKnown(kind: keyof SilenceScope, name: string, known: string[]): void {
  if (known.includes(name)) return;
  const advice = suggestion(name, [...new Set(known)]) ?? '';
  throw new Refused(404, `there is no ${kind} named "${shorten(name, 100)}"${advice}`);
}
