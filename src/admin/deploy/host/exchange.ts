import { lstatSync, renameSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { UserError } from '../../../base/errors.ts';
import { libc } from '../../../system/libc.ts';

const AT_FDCWD = -100;
const RENAME_EXCHANGE = 2;
/** System call numbers, because musl has no wrapper for renameat2. */
const RENAMEAT2: Record<string, number> = { x64: 316, arm64: 276 };
const ASIDE = '.aside';

/** Swaps two folders: atomically if the file system can, otherwise in three renames that can be resumed. */
export function exchange(live: string, slot: string): void {
  if (exchangeAtomically(live, slot)) return;
  renameSync(live, slot + ASIDE);
  try {
    renameSync(slot, live);
  } finally {
    finishExchange(live, slot + ASIDE);
  }
}

/** If `path` is the temporary name of an interrupted swap, moves it to whichever of the two places is free. */
export function finishExchange(live: string, path: string): void {
  if (!path.endsWith(ASIDE)) return;
  const slot = path.slice(0, -ASIDE.length);
  renameSync(path, lstatSync(slot, { throwIfNoEntry: false }) ? live : slot);
}

function exchangeAtomically(a: string, b: string): boolean {
  const native = libc();
  const number = RENAMEAT2[process.arch];
  if (native === undefined || number === undefined) return false;
  const syscall = native.library.func('long syscall(long, long, const char *, long, const char *, long)');
  if (syscall(number, AT_FDCWD, a, AT_FDCWD, b, RENAME_EXCHANGE) === 0) return true;
  const errno = native.koffi.errno();
  if (errno === constants.errno.EINVAL || errno === constants.errno.ENOSYS) return false;
  const advice = 'it must be a folder that can be renamed, and not a mount';
  throw new UserError(`cannot switch ${a} (${getSystemErrorName(-errno)}); ${advice}`);
}
