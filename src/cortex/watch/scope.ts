// What a silence covers. Each field of its scope is a list, joined by commas.
import { probePattern } from '../../alerting/filter.ts';
import { shorten } from '../../base/text/printable.ts';
import { suggestion } from '../../base/text/suggestion.ts';
import { anyOf, hasWildcard } from '../../base/text/wildcard.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import type { SilenceScope } from '../../model/api/types.ts';
import type { Fleet, FleetHost } from '../fleet.ts';
import { Refused } from '../refusal.ts';

const FIELDS = ['host', 'group', 'probe'] as const;

/** A comma within the brackets of a pattern separates nothing. */
function itemsOf(list = ''): string[] {
  return (list.match(/(?:\[[^\]]*\]|[^,])+/g) ?? []).map((item) => item.trim()).filter(Boolean);
}

export interface ScopeMatcher {
  host: (host: Pick<FleetHost, 'name' | 'groups'>) => boolean;
  probe: (name: string) => boolean;
}

export function matcherOf({ host = '*', group, probe = '*' }: SilenceScope): ScopeMatcher {
  const isNamed = anyOf(itemsOf(host));
  // A group's own name may have a comma.
  const wanted = group === undefined ? undefined : [group, ...itemsOf(group)];
  return {
    host: ({ name, groups }) => isNamed(name) && (wanted?.some((one) => groups.includes(one)) ?? true),
    probe: anyOf(itemsOf(probe)),
  };
}

/** The probe names under which a host can have problems. */
export function alertNamesOf({ probes }: FleetHost): string[] {
  return [...HOST_ALERTS, ...probes.keys()];
}

function knownNames(fleet: Fleet, field: keyof SilenceScope): string[] {
  const namesOf = {
    host: ({ name }: FleetHost) => [name],
    group: ({ groups }: FleetHost) => groups,
    probe: alertNamesOf,
  };
  return [...new Set([...(field === 'probe' ? HOST_ALERTS : []), ...[...fleet.hosts()].flatMap(namesOf[field])])];
}

/** A silence with a misspelt name would hold nothing back. A pattern may be for hosts and probes that are yet to come. */
export function checkedScope(fleet: Fleet, written: SilenceScope): SilenceScope {
  const isOneGroup = written.group !== undefined && knownNames(fleet, 'group').includes(written.group.trim());
  const lists = {
    // No host's name has a space.
    host: itemsOf(written.host?.toLowerCase().replace(/\s+/g, ',')),
    group: isOneGroup ? [written.group?.trim() ?? ''] : itemsOf(written.group),
    probe: itemsOf(written.probe).map(probePattern),
  };
  const scope: SilenceScope = {};
  for (const field of FIELDS.filter((each) => written[each] !== undefined)) {
    if (lists[field].length === 0) throw new Refused(400, `${field}: must name at least one`);
    const known = knownNames(fleet, field);
    for (const item of lists[field]) if (field === 'group' || !hasWildcard(item)) requireKnown(field, item, known);
    scope[field] = lists[field].join(', ');
  }
  if (Object.keys(scope).length > 0) return scope;
  throw new Refused(400, 'name a host, a group or a probe; the host * is every host');
}

/** The patterns of a checked scope that match no name in the fleet. */
export function unmatchedPatterns(fleet: Fleet, scope: SilenceScope): string[] {
  return (['host', 'probe'] as const).flatMap((field) => {
    const known = knownNames(fleet, field);
    return itemsOf(scope[field]).filter((item) => !known.some(anyOf([item])));
  });
}

function requireKnown(kind: keyof SilenceScope, name: string, known: string[]): void {
  if (known.includes(name)) return;
  throw new Refused(404, `there is no ${kind} named "${shorten(name, 100)}"${suggestion(name, known) ?? ''}`);
}
