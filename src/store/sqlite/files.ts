import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { errorCode } from '../../base/errors.ts';

export function databasePath(stateDir: string): string {
  return join(stateDir, 'store.db');
}

/** Makes a missing file, and its folder, for the owner alone. SQLite gives its side files the same mode. */
export function createPrivately(path: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    // Never opens a file that exists: closing it would drop this process's locks on it.
    writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
    // These would belong to a file that was deleted.
    for (const side of ['-wal', '-shm']) rmSync(path + side, { force: true });
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}

export function fileSize(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

export function databaseBytes(path: string): number {
  return fileSize(path) + fileSize(`${path}-wal`);
}

/** Whether a write-ahead log begins with something other than SQLite's magic number. Opening it drops no lock. */
export function isForeignLog(path: string): boolean {
  const magic = Buffer.alloc(3);
  const fd = openSync(path, 'r');
  try {
    return readSync(fd, magic) > 0 && magic.toString('hex') !== '377f06';
  } finally {
    closeSync(fd);
  }
}

/** Renames a damaged file, with its write-ahead log if it has one, and gives the new path. */
export function setAside(path: string): string {
  const stem = `${path}.damaged-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}`;
  let aside = stem;
  for (let copy = 2; existsSync(aside); copy++) aside = `${stem}-${copy}`;
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${aside}-wal`);
  rmSync(`${path}-shm`, { force: true });
  renameSync(path, aside);
  return aside;
}
