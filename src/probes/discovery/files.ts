import { closeSync, constants, fstatSync, openSync, readFileSync, statSync } from 'node:fs';
import { posix } from 'node:path';
import { errorCode } from '../../base/errors.ts';
import { listFolder } from '../../base/files/folder.ts';
import { hasWildcard, wildcard } from '../../base/text/wildcard.ts';
import type { Host } from '../../system/host/host.ts';

const MAX_FILE_BYTES = 4 * 1024 * 1024;

/** A file of /proc, or another program's config. Empty if it is missing, closed to this user, too large or no regular file. */
export function readConfigFile(host: Host, file: string): string {
  let descriptor: number | undefined;
  try {
    // Opening a FIFO would otherwise wait for a writer.
    descriptor = openSync(host.path(file), constants.O_RDONLY | constants.O_NONBLOCK);
    const stat = fstatSync(descriptor);
    return stat.isFile() && stat.size <= MAX_FILE_BYTES ? readFileSync(descriptor, 'utf8') : '';
  } catch {
    return '';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** False only if the file is known to be missing. One in a closed folder may be there. */
export function mayExist(host: Host, file: string): boolean {
  try {
    return statSync(host.path(file), { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    return errorCode(error) !== 'ENOTDIR';
  }
}

export function namesIn(host: Host, folder: string): string[] {
  return mayExist(host, folder) ? listFolder(host.path(folder)).names : [];
}

/** The paths that an absolute pattern stands for, in order. As in a shell, a wildcard skips dotfiles. */
export function expand(host: Host, pattern: string): string[] {
  if (!hasWildcard(pattern)) return [pattern];
  const last = posix.basename(pattern);
  return expand(host, posix.dirname(pattern)).flatMap((folder) => {
    const names = hasWildcard(last)
      ? namesIn(host, folder).filter((name) => !name.startsWith('.') && wildcard(last)(name))
      : [last];
    return names.map((name) => posix.join(folder, name));
  });
}
