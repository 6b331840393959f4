import { lstatSync, readlinkSync } from 'node:fs';

/** What a symlink points to. Undefined for any other path, and for one that cannot be read. */
export function linkTarget(path: string): string | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}
