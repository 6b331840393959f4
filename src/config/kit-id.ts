import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { listFolder, yamlStem } from './folder.ts';

/** In a deployed kit: its checksums, and which deploy it came from. */
export const RECORD_FILE = '.deployed.json';
const LOADED = /^(probes\/|(default|fleet|(hosts|groups)\/[^/]+)\.ya?ml$)/i;

/**
 * A digest of a kit's file names, contents and run bits, so equal kits have equal ids on any host.
 * It leaves out what belongs to one machine: local.yaml, dotfiles and Python's caches, and in a deployed kit
 * whatever else the host has put beside it, such as secrets.
 */
export function kitId(kit: string): string {
  const digest = createHash('sha256');
  const seen = new Set<string>();
  const deployed = deployedPaths(kit);
  const counts = (path: string): boolean => deployed === undefined || deployed.has(path) || LOADED.test(path);
  const visit = (path: string): void => {
    const stat = statOrNothing(join(kit, path));
    if (stat?.isFile() && counts(path))
      digest.update(`${path}\0${stat.mode & 0o100}\0${fileDigest(join(kit, path))}\0`);
    // A symlink may lead back to a folder above it.
    if (!stat?.isDirectory() || seen.has(`${stat.dev} ${stat.ino}`)) return;
    seen.add(`${stat.dev} ${stat.ino}`);
    for (const name of listFolder(join(kit, path)).names) {
      const isLocal = name.startsWith('.') || name === '__pycache__' || (path === '' && yamlStem(name) === 'local');
      if (!isLocal) visit(join(path, name));
    }
  };
  visit('');
  return digest.digest('hex').slice(0, 12);
}

function deployedPaths(kit: string): Map<string, unknown> | undefined {
  try {
    return new Map([...JSON.parse(readFileSync(join(kit, RECORD_FILE), 'utf8')).checksums]);
  } catch {
    return undefined;
  }
}

function statOrNothing(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function fileDigest(path: string): string {
  const digest = createHash('sha256');
  const chunk = Buffer.allocUnsafe(64 * 1024);
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    for (let size = readSync(fd, chunk); size > 0; size = readSync(fd, chunk)) digest.update(chunk.subarray(0, size));
    return digest.digest('hex');
  } catch {
    return 'unreadable';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
