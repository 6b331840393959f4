import { dirname, join, resolve } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { linkTarget } from '../../base/files/link-target.ts';
import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import { MountWatcher } from './mount-watcher.ts';
import { type Mount, ownMounts } from './mountinfo.ts';

/** File systems that depend on a server or a daemon, and so can hang. */
const CAN_HANG_TYPE = /^(nfs4?|cifs|smb3|fuse(blk)?(\..*)?|9p|virtiofs|vboxsf|ceph|afs|lustre|gpfs|beegfs|autofs)$/;
/** Not checked: nothing runs if / hangs, and /proc and /sys, which often have an automount, hold no file of a kit. */
const IGNORED_POINT = /^\/($|(proc|sys)\/)/;
const HUNG_AFTER_MS = SECOND;
/** One successful check covers the calls that follow at once, such as those on a folder's files. */
const CHECK_TTL_MS = 50;
const TABLE_TTL_MS = MINUTE;
/** Starting a thread is costly, so an idle one outlasts the gap between runs of a probe that runs each minute. */
const WATCHER_IDLE_MS = 90 * SECOND;
const MAX_STUCK = 16;
const MAX_LINKS = 40;

export class HungMountError extends UserError {
  readonly code = 'EHUNG';

  constructor(path: string, { point }: Mount) {
    super(`${path} is on the mount ${point}, which does not answer`, EXIT.unavailable);
  }
}

let mountsThatCanHang = new Map<string, Mount>();
let tableReadAt = Number.NEGATIVE_INFINITY;
/** What each path resolves to: a mount that can hang, or a local path without symlinks. */
const destinations = new Map<string, Mount | string>();
/** Keyed by device, so that a new mount in a dead one's place is checked again. */
const stuck = new Map<string, MountWatcher>();
const respondedAt = new Map<string, number>();
let spare: MountWatcher | undefined;
let idleTimer: NodeJS.Timeout | undefined;
let noWatcherUntil = 0;

/**
 * Throws `HungMountError` if a synchronous call on this path would block the whole process. Call it before any such
 * call on a path that a kit can name. Finding a hung mount takes a second, once. A local path needs no thread.
 */
export function throwIfHung(path: string): void {
  if (!hasMountsThatCanHang()) return;
  const mount = destination(resolve(path), MAX_LINKS);
  if (typeof mount !== 'string' && !responds(mount.device, path)) throw new HungMountError(path, mount);
}

export function hasMountsThatCanHang(): boolean {
  if (performance.now() - tableReadAt > TABLE_TTL_MS) {
    tableReadAt = performance.now();
    mountsThatCanHang = new Map([...(ownMounts() ?? [])].filter(([, mount]) => canHang(mount)));
    destinations.clear();
    respondedAt.clear();
  }
  return mountsThatCanHang.size > 0;
}

function canHang({ point, type }: Mount): boolean {
  return CAN_HANG_TYPE.test(type) && !IGNORED_POINT.test(point);
}

/** Whether a thread is blocked on a mount. */
export function hasStuckWatcher(): boolean {
  return [...stuck.values()].some(({ isStuck }) => isStuck);
}

/** Resolves symlinks one at a time, so that it touches nothing inside a mount that can hang. */
function destination(path: string, linksLeft: number): Mount | string {
  if (path === '/' || linksLeft === 0) return path;
  let found = destinations.get(path);
  if (found !== undefined) return found;
  const folder = destination(dirname(path), linksLeft);
  if (typeof folder !== 'string') return folder;
  const real = join(folder, path.slice(path.lastIndexOf('/') + 1));
  found = mountsThatCanHang.get(real);
  if (found === undefined) {
    const target = linkTarget(real);
    found = target === undefined ? real : destination(resolve(folder, target), linksLeft - 1);
  }
  destinations.set(path, found);
  return found;
}

function responds(device: string, path: string): boolean {
  if (performance.now() - (respondedAt.get(device) ?? Number.NEGATIVE_INFINITY) < CHECK_TTL_MS) return true;
  for (const [key, watcher] of stuck) {
    if (watcher.isStuck) continue;
    watcher.close();
    stuck.delete(key);
  }
  if (stuck.has(device) || stuck.size === MAX_STUCK) return false;
  spare ??= newWatcher();
  idleTimer = idleTimer?.refresh() ?? setTimeout(closeSpare, WATCHER_IDLE_MS).unref();
  // If no thread can be started, assume that the mount works, as most do.
  if (spare?.responds(path, HUNG_AFTER_MS) === false) {
    stuck.set(device, spare);
    spare = undefined;
    return false;
  }
  respondedAt.set(device, performance.now());
  return true;
}

function closeSpare(): void {
  spare?.close();
  spare = undefined;
}

function newWatcher(): MountWatcher | undefined {
  if (performance.now() < noWatcherUntil) return undefined;
  try {
    return new MountWatcher();
  } catch {
    noWatcherUntil = performance.now() + MINUTE;
    return undefined;
  }
}
