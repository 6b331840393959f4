import { accessSync, constants, existsSync, readdirSync, statfsSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { errorCode } from '../../base/errors.ts';
import type { Folders } from '../../base/folders.ts';
import { formatSize } from '../../base/text/quantity.ts';
import { blockBytes } from '../../system/host/block-size.ts';
import { type CheckResult, problemsOrOk } from './check-result.ts';

const MIB = 2 ** 20;
const FULL_BYTES = MIB;
const LOW_BYTES = 100 * MIB;

/** Whether this process's user can write where the agent must, and whether there is room. */
export function checkFolders({ state, logs }: Folders): CheckResult[] {
  const folders = [state, logs];
  const user = userName();
  const denied = folders.flatMap((folder) => unwritable(folder, user));
  return [
    ...problemsOrOk(denied, 'permissions', `${user} can write to ${state} and ${logs}`),
    ...[...new Map(folders.map(nearestExisting).map((folder) => [statSync(folder).dev, folder])).values()].map(
      checkSpace,
    ),
  ];
}

function unwritable(folder: string, user: string): CheckResult[] {
  const base = nearestExisting(folder);
  const accessError = (path: string): string | undefined => {
    try {
      accessSync(path, constants.R_OK | constants.W_OK);
      return undefined;
    } catch (error) {
      return errorCode(error);
    }
  };
  const fail = (message: string, advice: string): CheckResult[] => [
    { check: 'permissions', level: 'fail', message, advice },
  ];
  if (!statSync(base).isDirectory()) return fail(`${base} is a file, where a folder must be`, 'move it away');
  if (accessError(base) === 'EROFS') return fail(`${base} is on a read-only file system`, 'mount it for writing');
  const paths = base === folder && !accessError(base) ? readdirSync(base).map((name) => join(base, name)) : [base];
  const denied = paths.find((path) => accessError(path) === 'EACCES');
  if (denied === undefined) return [];
  const make = base === folder ? '' : `mkdir -p ${folder} && `;
  return fail(`${user} may not write to ${denied}`, `as root: ${make}chown -R ${user}: ${folder}`);
}

function checkSpace(folder: string): CheckResult {
  const usage = statfsSync(folder);
  const { files, ffree } = usage;
  const advice = 'free some, or lower retention.size and log.keep';
  if (files > 0 && ffree === 0)
    return { check: 'space', level: 'fail', message: `no inode is free in ${folder}`, advice };
  const free = usage.bavail * blockBytes(usage);
  const message = `${formatSize(free)} free in ${folder}`;
  if (free >= LOW_BYTES) return { check: 'space', level: 'ok', message };
  return { check: 'space', level: free < FULL_BYTES ? 'fail' : 'warn', message: `only ${message}`, advice };
}

function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path));
}

/** A container may run as a user that has no name. */
function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return `${process.getuid?.()}`;
  }
}
