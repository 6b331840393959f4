import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { listFolder, yamlStem } from '../base/files/folder.ts';
import { linkTarget } from '../base/files/link-target.ts';
import { tryStat } from '../base/files/try-stat.ts';
import type { KitOrigin } from '../model/config.ts';
import { deployedFiles, deployedRelease, isLoaded } from './deployed.ts';

const UNREADABLE = 'unreadable';

/**
 * A digest of a kit's file names, contents and execute bits, so equal kits have equal ids on any host.
 * It leaves out what belongs to one machine: local.yaml, dotfiles and Python's caches, and in a deployed kit
 * whatever else the host has put beside it, such as secrets.
 */
export function kitId(kit: string): string {
  return identifyKit(kit).id;
}

/** A kit's id, and when and where it came from. */
export function identifyKit(kit: string): { id: string; origin: KitOrigin } {
  const digest = createHash('sha256');
  let [newestMs, isEdited] = [0, false];
  const seen = new Set<string>();
  const deployed = deployedFiles(kit);
  const counts = (path: string, { mode }: Stats): boolean =>
    deployed === undefined || deployed.has(path) || isLoaded(path, (mode & 0o100) !== 0);
  const visit = (path: string): void => {
    // What a deployed link points to is the host's, and may differ from one to the next.
    const target = String(deployed?.get(path)).startsWith('link:') ? linkTarget(join(kit, path)) : undefined;
    if (target !== undefined) digest.update(`${path}\0link\0${target}\0`);
    const stat = target === undefined ? tryStat(join(kit, path)) : undefined;
    if (stat?.isFile() && counts(path, stat)) {
      const sum = fileDigest(join(kit, path));
      digest.update(`${path}\0${stat.mode & 0o100}\0${sum}\0`);
      newestMs = Math.max(newestMs, Math.round(stat.mtimeMs));
      // The agent's user may not read every file that was deployed.
      const isSame = sum === UNREADABLE || deployed?.get(path) === `${stat.mode & 0o100 ? 'script' : 'file'}:${sum}`;
      isEdited ||= !isSame;
    }
    // A symlink may lead back to a folder above it.
    if (!stat?.isDirectory() || seen.has(`${stat.dev} ${stat.ino}`)) return;
    seen.add(`${stat.dev} ${stat.ino}`);
    for (const name of listFolder(join(kit, path)).names) {
      const isLocal = name.startsWith('.') || name === '__pycache__' || (path === '' && yamlStem(name) === 'local');
      if (!isLocal) visit(join(path, name));
    }
  };
  visit('');
  const id = digest.digest('hex').slice(0, 12);
  const release = deployedRelease(kit);
  if (release === undefined) return { id, origin: { time: newestMs } };
  isEdited ||= [...(deployed?.keys() ?? [])].some((path) => isMissing(join(kit, path)));
  return { id, origin: isEdited ? { ...release, time: Math.max(release.time, newestMs), edited: true } : release };
}

function isMissing(path: string): boolean {
  return tryStat(path) === undefined && linkTarget(path) === undefined && tryStat(`${dirname(path)}/.`) !== undefined;
}

export function fileDigest(path: string): string {
  const digest = createHash('sha256');
  const chunk = Buffer.allocUnsafe(64 * 1024);
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    for (let size = readSync(fd, chunk); size > 0; size = readSync(fd, chunk)) digest.update(chunk.subarray(0, size));
    return digest.digest('hex');
  } catch {
    return UNREADABLE;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
