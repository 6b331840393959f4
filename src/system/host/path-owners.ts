import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { errorCode } from '../../base/errors.ts';

const GROUP_WRITES = 0o020;
const EVERYONE_WRITES = 0o002;
const STICKY = 0o1000;
const MAX_LINKS = 40;

/**
 * Says how anyone but root and the user `uid` could change what an absolute path leads to, or create it if it is
 * missing. Undefined if nobody could. Every folder and link on the way counts.
 */
export function whoElseCanChange(path: string, uid: number): string | undefined {
  const pending = path.split('/').filter(Boolean);
  let current = '/';
  let links = 0;
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    const folder = lstatSync(current);
    const next = name === '..' ? dirname(current) : join(current, name);
    const entry = lstatIfAny(next);
    // In a sticky folder such as /tmp, only an entry's owner can replace it.
    const isProtected = entry !== undefined && (folder.mode & STICKY) !== 0;
    const problem = otherOwner(current, folder, uid) ?? (isProtected ? undefined : otherWriters(current, folder));
    if (problem !== undefined || entry === undefined) return problem;
    if (!entry.isSymbolicLink()) {
      current = next;
      continue;
    }
    const linkProblem = isProtected ? otherOwner(next, entry, uid) : undefined;
    if (linkProblem !== undefined) return linkProblem;
    if (++links > MAX_LINKS) return `${path} has too many levels of symbolic links`;
    const target = readlinkSync(next);
    pending.unshift(...target.split('/').filter(Boolean));
    if (target.startsWith('/')) current = '/';
  }
  const last = lstatSync(current);
  return otherOwner(current, last, uid) ?? otherWriters(current, last);
}

function lstatIfAny(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

function otherOwner(path: string, stats: Stats, uid: number): string | undefined {
  return stats.uid === 0 || stats.uid === uid ? undefined : `${path} belongs to user ${stats.uid}`;
}

/** An access control list that lets anyone else write also shows as the group's write bit. */
function otherWriters(path: string, { mode }: Stats): string | undefined {
  if (mode & EVERYONE_WRITES) return `${path} is writable by everyone`;
  return mode & GROUP_WRITES ? `${path} is writable by its group` : undefined;
}
