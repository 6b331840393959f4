import { chmodSync, chownSync, linkSync, lstatSync, mkdirSync, rmSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { foldersAbove } from '../manifest.ts';
import { type KitState, ownFiles } from './compare.ts';

/**
 * Gives the host's own files a second name in `to`. They stay the same files, unread, with their owners and modes.
 * Answers with the paths that it linked.
 */
export function linkOwnFiles(state: KitState, from: string, to: string): string[] {
  const linked: string[] = [];
  copyFolder(from, to);
  for (const path of ownFiles(state)) {
    const [source, target] = [join(from, path), join(to, path)];
    const isTaken = foldersAbove(path).some((above) => tryLstat(join(to, above))?.isDirectory() === false);
    if (!state.secrets.has(path) && (isTaken || tryLstat(target) !== undefined)) continue;
    // A secret may rely on a closed folder above it.
    for (const above of foldersAbove(path)) copyFolder(join(from, above), join(to, above));
    if (tryLstat(source)?.isDirectory()) copyFolder(source, target);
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
  if (tryLstat(to) === undefined) mkdirSync(to, { mode: 0o700 });
  chownSync(to, uid, gid);
  chmodSync(to, mode);
}

function tryLstat(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}
