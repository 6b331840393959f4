import { chmodSync, copyFileSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Copies a file or folder so that all may read it and only its owner write it. Links become what they point to. */
export function copyReadable(from: string, to: string): void {
  const stats = statSync(from);
  if (stats.isDirectory()) {
    makeFolder(to);
    for (const name of readdirSync(from)) copyReadable(join(from, name), join(to, name));
    return;
  }
  makeFolder(dirname(to));
  copyFileSync(from, to);
  chmodSync(to, stats.mode & 0o100 ? 0o755 : 0o644);
}

export function writeReadable(path: string, text: string, mode: number = 0o644): void {
  makeFolder(dirname(path));
  writeFileSync(path, text);
  chmodSync(path, mode);
}

/** Makes a folder, and those above it, open to all whatever the umask. */
export function makeFolder(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  makeFolder(dirname(path));
  mkdirSync(path);
  chmodSync(path, 0o755);
}

/** Replaces `path` atomically with what `make` builds at a temporary path beside it. */
export function replace(path: string, make: (staging: string) => void): void {
  const staging = `${path}.new`;
  makeFolder(dirname(path));
  rmSync(staging, { recursive: true, force: true });
  try {
    make(staging);
    renameSync(staging, path);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}
