import type { Stats } from 'node:fs';

/** Whether a path still names the same file. The device counts too, since a restored disk has the old inode numbers. */
export function isSameFile(now: Stats | undefined, before: Stats): now is Stats {
  return now?.ino === before.ino && now.dev === before.dev;
}
