import { anyOf, picker } from '../base/text/wildcard.ts';
import type { Alert } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import { isInGroups } from '../model/maintenance.ts';

/** Whether an alert matches a channel's `probes`, `exclude`, `hosts`, `groups` and `status`. */
export type Filter = (alert: Alert) => boolean;

/** The first of the channel's keys that leaves an alert out. `itself` is for an alert about that same channel. */
export type Mismatch = 'probes' | 'exclude' | 'hosts' | 'groups' | 'status' | 'itself';

export function mismatchOf(
  { name, probes, exclude = [], hosts, groups, statuses }: Channel,
  groupsOf: (host: string) => readonly string[],
): (alert: Alert) => Mismatch | undefined {
  const [isListed, isExcluded, isHost] = [picker(probes, undefined), anyOf(exclude), picker(hosts, undefined)];
  return ({ host, probe, status, labels }) => {
    if (!isListed(probe)) return 'probes';
    if (isExcluded(probe)) return 'exclude';
    if (!isHost(host)) return 'hosts';
    if (groups !== undefined && !isInGroups(groups, groupsOf(host))) return 'groups';
    if (!statuses.includes(status)) return 'status';
    // A channel would hear of its own failure only once that is over.
    return labels?.problem === 'channel' && labels.channel === name ? 'itself' : undefined;
  };
}

export function filterOf(channel: Channel, groupsOf: (host: string) => readonly string[]): Filter {
  const mismatch = mismatchOf(channel, groupsOf);
  return (alert) => mismatch(alert) === undefined;
}

/** A pattern spelled as probe names are: `disk-*` is `DISK_*`. A range in brackets keeps its dash. */
export function probePattern(written: string): string {
  return written
    .normalize()
    .toUpperCase()
    .replace(/\[[^\]]{1,255}\]|[-. ]/g, (part) => (part.length === 1 ? '_' : part));
}
