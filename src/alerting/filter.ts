import { picker } from '../base/text/wildcard.ts';
import type { Alert } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';

/** Whether an alert matches a channel's `probes`, `exclude` and `status`. */
export type Filter = (alert: Alert) => boolean;

export function filterOf({ name, probes, exclude, statuses }: Channel): Filter {
  const isPicked = picker(probes, exclude);
  return ({ probe, status, labels }) => {
    // A channel would hear of its own failure only once that is over.
    const isAboutItself = labels?.problem === 'channel' && labels.channel === name;
    return statuses.includes(status) && isPicked(probe) && !isAboutItself;
  };
}

/** A pattern spelled as probe names are: `disk-*` is `DISK_*`. A range in brackets keeps its dash. */
export function probePattern(written: string): string {
  return written
    .normalize()
    .toUpperCase()
    .replace(/\[[^\]]{1,255}\]|[-. ]/g, (part) => (part.length === 1 ? '_' : part));
}
