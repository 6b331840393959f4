import { picker } from '../base/text/wildcard.ts';
import type { Channel } from '../model/channels.ts';
import type { Status } from '../model/result.ts';

/** Whether a problem of this probe and status is for a channel. */
export type Filter = (probe: string, status: Status) => boolean;

export function filterOf({ probes, exclude, statuses }: Channel): Filter {
  const isPicked = picker(probes, exclude);
  return (probe, status) => statuses.includes(status) && isPicked(probe);
}

/** A pattern spelled as probe names are: `disk-*` is `DISK_*`. A range in brackets keeps its dash. */
export function probePattern(written: string): string {
  return written
    .normalize()
    .toUpperCase()
    .replace(/\[[^\]]{1,255}\]|[-. ]/g, (part) => (part.length === 1 ? '_' : part));
}
