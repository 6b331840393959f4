import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/**
 * Replaces a file with a private one, so that a crash or a power cut leaves the old content or the new, never a mix.
 * With `mayLag`, it saves a flush, and a power cut in the next seconds may leave the old.
 */
export function writeAtomically(path: string, content: string | Uint8Array, { mayLag = false } = {}): void {
  // One name for each file, so that killed writers do not leave temporary files piling up.
  const temporary = `${path}.tmp`;
  try {
    writeAndSync(temporary, 'w', (fd) => writeFileSync(fd, content));
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
  if (!mayLag) writeAndSync(dirname(path), 'r');
}

export function writeAndSync(path: string, flags: string, write?: (fd: number) => void): void {
  const fd = openSync(path, flags, 0o600);
  try {
    write?.(fd);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
