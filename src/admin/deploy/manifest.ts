import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { RECORD_FILE } from '../../config/deployed.ts';
import type { Change, Manifest } from './protocol.ts';

export const MAX_KIT_BYTES: number = 64 * 1024 * 1024;
/** The undo record, kept inside a kit until its deploy is confirmed. */
export const PENDING_FILE = '.deploying.json';
/** Stands in for the checksum of anything that a kit cannot hold: an empty folder, a socket, a huge file. */
export const OTHER = 'other';

export function sha256(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}

export function checksum(content: Buffer, mode: number): string {
  return `${mode & 0o100 ? 'script' : 'file'}:${sha256(content)}`;
}

/** The checksums of everything in a folder. Links are not followed. */
export function readManifest(folder: string): Manifest {
  const manifest: Manifest = new Map();
  const visit = (path: string): void => {
    const full = join(folder, path);
    const stat = lstatSync(full, { throwIfNoEntry: false });
    if (stat === undefined || path === RECORD_FILE || path === PENDING_FILE) return;
    const names = stat.isDirectory() ? readdirSync(full).sort() : [];
    if (names.length > 0) for (const name of names) visit(join(path, name));
    else if (stat.isSymbolicLink()) manifest.set(path, `link:${readlinkSync(full)}`);
    else if (stat.isFile() && stat.size <= MAX_KIT_BYTES) manifest.set(path, checksum(readFileSync(full), stat.mode));
    else if (path !== '') manifest.set(path, OTHER);
  };
  // With the slash, the folder itself may be a link.
  if (lstatSync(`${folder}/`, { throwIfNoEntry: false })) for (const name of readdirSync(folder).sort()) visit(name);
  return manifest;
}

export function differences(before: Manifest, after: Manifest): Change[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .sort()
    .filter((path) => before.get(path) !== after.get(path))
    .map((path) => ({ path, how: before.has(path) ? (after.has(path) ? 'changed' : 'removed') : 'added' }));
}

/** The folders above a relative path, outermost first. */
export function foldersAbove(path: string): string[] {
  const parts = path.split('/');
  return parts.slice(1).map((_, index) => parts.slice(0, index + 1).join('/'));
}
