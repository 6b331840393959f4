import type { Stats } from 'node:fs';

/** Whether a name still leads to the file that it did. A disk that was repaired or restored has the old inodes. */
export function isSameFile(now: Stats | undefined, before: Stats): now is Stats {
  return now?.ino === before.ino && now.dev === before.dev;
}
