import { lstatSync, readlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import { MountWatcher } from './mount-watcher.ts';
import { type Mount, ownMounts } from './mountinfo.ts';

/** A server or a daemon answers for these. */
const SERVED_TYPE = /^(nfs4?|cifs|smb3|fuse(blk)?(\..*)?|9p|virtiofs|vboxsf|ceph|afs|lustre|gpfs|beegfs|autofs)$/;
/** Nothing runs without the root. The others hold no file of a kit, and nearly every host has an automount in /proc. */
const IGNORED_POINT = /^\/($|(proc|sys)\/)/;
const PATIENCE_MS = SECOND;
/** One answer covers the calls that follow at once, such as those on a folder's files. */
const ANSWER_HOLDS_MS = 50;
const TABLE_HOLDS_MS = MINUTE;
/** Longer than the wait between runs of a probe that comes each minute, since a new thread is costly too. */
const SENTRY_STAYS_MS = 90 * SECOND;
const MOST_STUCK = 16;
const MOST_LINKS = 40;

export class HungMountError extends UserError {
  readonly code = 'EHUNG';

  constructor(path: string, { point }: Mount) {
    super(`${path} is on the mount ${point}, which does not answer`, EXIT.unavailable);
  }
}

let served = new Map<string, Mount>();
let tableReadAt = Number.NEGATIVE_INFINITY;
/** Where each path leads: to a served mount, or to a local path without links. */
const destinations = new Map<string, Mount | string>();
/** By device, so that a new mount in a dead one's place is asked afresh. */
const stuck = new Map<string, MountWatcher>();
const answeredAt = new Map<string, number>();
let spare: MountWatcher | undefined;
let idleTimer: NodeJS.Timeout | undefined;
let noSentryUntil = 0;

/**
 * Throws `HungMountError` if a synchronous call on this path would block the whole process. It comes before any such call
 * on a path that a kit can name. A mount that has just hung costs a second, once; a local path costs no thread.
 */
export function throwIfHung(path: string): void {
  if (!hasMountsThatCanHang()) return;
  const mount = destination(resolve(path), MOST_LINKS);
  if (typeof mount !== 'string' && !answers(mount.device, path)) throw new HungMountError(path, mount);
}

/** Whether any path can hang. */
export function hasMountsThatCanHang(): boolean {
  if (performance.now() - tableReadAt > TABLE_HOLDS_MS) {
    tableReadAt = performance.now();
    served = new Map([...(ownMounts() ?? [])].filter(([, mount]) => canHang(mount)));
    destinations.clear();
    answeredAt.clear();
  }
  return served.size > 0;
}

function canHang({ point, type }: Mount): boolean {
  return SERVED_TYPE.test(type) && !IGNORED_POINT.test(point);
}

/** Whether a thread waits for a mount. */
export function hasStuckWatcher(): boolean {
  return [...stuck.values()].some(({ isStuck }) => isStuck);
}

/** Follows links by hand, and so touches nothing beyond the first served mount. */
function destination(path: string, linksLeft: number): Mount | string {
  if (path === '/' || linksLeft === 0) return path;
  let found = destinations.get(path);
  if (found !== undefined) return found;
  const folder = destination(dirname(path), linksLeft);
  if (typeof folder !== 'string') return folder;
  const real = join(folder, path.slice(path.lastIndexOf('/') + 1));
  found = served.get(real);
  if (found === undefined) {
    const target = linkTarget(real);
    found = target === undefined ? real : destination(resolve(folder, target), linksLeft - 1);
  }
  destinations.set(path, found);
  return found;
}

function linkTarget(path: string): string | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}

function answers(device: string, path: string): boolean {
  if (performance.now() - (answeredAt.get(device) ?? Number.NEGATIVE_INFINITY) < ANSWER_HOLDS_MS) return true;
  for (const [key, sentry] of stuck) {
    if (sentry.isStuck) continue;
    sentry.dismiss();
    stuck.delete(key);
  }
  if (stuck.has(device) || stuck.size === MOST_STUCK) return false;
  spare ??= newSentry();
  idleTimer = idleTimer?.refresh() ?? setTimeout(dismissSpare, SENTRY_STAYS_MS).unref();
  // With no thread to ask through, a mount is taken to be well, as most are.
  if (spare?.tries(path, PATIENCE_MS) === false) {
    stuck.set(device, spare);
    spare = undefined;
    return false;
  }
  answeredAt.set(device, performance.now());
  return true;
}

function dismissSpare(): void {
  spare?.dismiss();
  spare = undefined;
}

function newSentry(): MountWatcher | undefined {
  if (performance.now() < noSentryUntil) return undefined;
  try {
    return new MountWatcher();
  } catch {
    noSentryUntil = performance.now() + MINUTE;
    return undefined;
  }
}
