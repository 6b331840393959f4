import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** Replaces a file with a private one, so that a crash or a power cut leaves the old text or the new, never a mix. */
export function writeAtomically(path: string, text: string): void {
  // One name for each file, so that a killed writer's draft is reused and never piles up.
  const draft = `${path}.tmp`;
  try {
    flushed(draft, 'w', (fd) => writeFileSync(fd, text));
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
  flushed(dirname(path), 'r');
}

function flushed(path: string, flags: string, write?: (fd: number) => void): void {
  const fd = openSync(path, flags, 0o600);
  try {
    write?.(fd);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
