import { chmodSync, chownSync, linkSync, lstatSync, mkdirSync, rmSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { foldersAbove } from '../manifest.ts';
import { type KitState, ownFiles } from './compare.ts';

/**
 * Gives the host's own files a second name in `to`. They stay the same files, unread, with their owners and modes.
 * Answers with the paths that it linked.
 */
export function carryOwnFiles(state: KitState, from: string, to: string): string[] {
  const carried: string[] = [];
  copyFolder(from, to);
  for (const path of ownFiles(state)) {
    const [source, target] = [join(from, path), join(to, path)];
    const isTaken = foldersAbove(path).some((above) => look(join(to, above))?.isDirectory() === false);
    if (!state.secrets.has(path) && (isTaken || look(target) !== undefined)) continue;
    // A secret may rely on a closed folder above it.
    for (const above of foldersAbove(path)) copyFolder(join(from, above), join(to, above));
    if (look(source)?.isDirectory()) copyFolder(source, target);
    else {
      rmSync(target, { force: true });
      linkSync(source, target);
      carried.push(path);
    }
  }
  return carried;
}

function copyFolder(from: string, to: string): void {
  const { mode, uid, gid } = statSync(from);
  if (look(to) === undefined) mkdirSync(to, { mode: 0o700 });
  chownSync(to, uid, gid);
  chmodSync(to, mode);
}

function look(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}
