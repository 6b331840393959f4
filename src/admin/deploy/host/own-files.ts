import { chmodSync, chownSync, linkSync, lstatSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { tryStat } from '../../../base/files/try-stat.ts';
import { foldersAbove } from '../manifest.ts';
import { type KitState, ownFiles } from './compare.ts';

/**
 * Hard-links the host's own files into `to`, so they keep their owners and modes and are never read.
 * Returns the paths that it linked.
 */
export function linkOwnFiles(state: KitState, from: string, to: string): string[] {
  const linked: string[] = [];
  copyFolder(from, to);
  for (const path of ownFiles(state)) {
    const [source, target] = [join(from, path), join(to, path)];
    const isTaken = foldersAbove(path).some((above) => tryStat(join(to, above), lstatSync)?.isDirectory() === false);
    if (!state.secrets.has(path) && (isTaken || tryStat(target, lstatSync) !== undefined)) continue;
    // A secret may be protected only by the permissions of a parent folder.
    for (const above of foldersAbove(path)) copyFolder(join(from, above), join(to, above));
    if (tryStat(source, lstatSync)?.isDirectory()) copyFolder(source, target);
    else {
      rmSync(target, { force: true });
      linkSync(source, target);
      linked.push(path);
    }
  }
  return linked;
}

function copyFolder(from: string, to: string): void {
  const { mode, uid, gid } = statSync(from);
  if (tryStat(to, lstatSync) === undefined) mkdirSync(to, { mode: 0o700 });
  chownSync(to, uid, gid);
  chmodSync(to, mode);
}
