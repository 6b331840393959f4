import { wildcard } from '../../base/text/wildcard.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import type { Fleet } from '../fleet.ts';
import type { CortexSettings } from '../settings.ts';
import { SELF } from './cortex-source.ts';

/** A warning for each pattern of a channel or a maintenance window that matches nothing in the fleet. */
export function unmatchedFilters(fleet: Fleet, { notify, maintenance }: CortexSettings): string[] {
  const hosts = [...fleet.hosts()].filter(({ state }) => state !== 'retired');
  const scopes = [
    ...notify.map((channel) => [`the channel ${channel.name}`, channel] as const),
    ...maintenance.map((window, index) => [`maintenance window ${index + 1}`, window] as const),
  ];
  if (hosts.length === 0 || scopes.length === 0) return [];
  const known = {
    hosts: [SELF.host, ...hosts.map(({ name }) => name)],
    groups: [...new Set(hosts.flatMap(({ groups }) => groups.map((group) => group.toLowerCase())))],
    probes: [...new Set([SELF.probe, ...HOST_ALERTS, ...hosts.flatMap(({ probes }) => [...probes.keys()])])],
  };
  return scopes.flatMap(([owner, scope]) =>
    (['hosts', 'groups', 'probes'] as const).flatMap((key) =>
      (scope[key] ?? [])
        .filter((pattern) => !known[key].some(wildcard(pattern)))
        .map((pattern) => `"${pattern}" in the ${key} of ${owner} matches nothing in the fleet`),
    ),
  );
}
