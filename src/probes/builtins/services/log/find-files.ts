import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { hasWildcard } from '../../../../base/text/wildcard.ts';
import { FileTree } from '../../../../system/host/file-tree.ts';
import type { Host } from '../../../../system/host/host.ts';
import type { Limits } from '../../builtin.ts';
import { Glob, SearchLimitError } from '../../glob.ts';
import { hungTimeout } from '../../hung-mounts.ts';
import { NEEDS_USER } from '../server.ts';
import type { Scan } from './scan.ts';

const MAX_LOGS = 200;
const MAX_NAMES_FOR_INODE = 2000;
export const COMPRESSED = /\.(gz|xz|zst|bz2|lz4|zip|Z)$/;

export interface FileRequest {
  host: Host;
  patterns: string[];
  required: boolean;
  scan: Scan;
  limits: Limits;
}

/** The logs that the patterns name, without their rotated copies. It throws if a mount is hung. */
export async function findLogs({ host, patterns, required, scan, limits }: FileRequest): Promise<string[]> {
  const tree = new FileTree(host, hungTimeout(undefined, limits));
  const found = new Set<string>();
  for (const pattern of patterns) {
    const glob = new Glob(tree, () => !scan.isSpent);
    await glob.search(pattern);
    const files = [...glob.found.values()].filter(({ kind, path }) => kind === 'file' && !COMPRESSED.test(path));
    for (const { path } of files) found.add(path);
    if (files.length > 0 || !required || tree.unreadable.size > 0) continue;
    if (hasWildcard(pattern)) scan.problems.push(`no file matches ${pattern}`);
    else scan.problems.push(`${pattern} ${glob.found.size > 0 ? 'is not a plain text file' : 'does not exist'}`);
  }
  for (const [path, code] of tree.unreadable) scan.problems.push(cannotRead(path, code));
  const paths = [...found];
  const tooMany = new SearchLimitError(`more than ${MAX_LOGS} files match; narrow "file"`);
  if (paths.length > 10 * MAX_LOGS) throw tooMany;
  const logs = paths.filter((path) => !paths.some((other) => isRotatedName(path, other)));
  if (logs.length > MAX_LOGS) throw tooMany;
  return logs;
}

export function cannotRead(path: string, code: string | undefined): string {
  return `${path} cannot be read (${code})${code === 'EACCES' ? `; ${NEEDS_USER}` : ''}`;
}

/** Whether a path is what rotation makes of a log's: app.log.1, app.log-20261224.gz, app.log.old or app.1.log. */
export function isRotatedName(path: string, log: string): boolean {
  const name = path.replace(COMPRESSED, '');
  if (name.startsWith(log)) return /^([.\-_](\d[\d.\-_:T]*|old))?$/.test(name.slice(log.length)) && path !== log;
  const extension = extname(log);
  const stem = log.slice(0, log.length - extension.length);
  if (extension === '' || !name.startsWith(stem) || !name.endsWith(extension)) return false;
  return /^(\.\d{1,3}|[.\-_]20\d\d-?\d\d-?\d\d[\d.\-_T]*)$/.test(name.slice(stem.length, -extension.length));
}

/** The rotated copies beside a log. `inode` is that of a file that has left the log's name, and may have any other. */
export async function findRotated(host: Host, log: string, inode: string | undefined): Promise<string[]> {
  const names = await readdir(host.path(dirname(log))).catch(() => []);
  const paths = names.filter((name) => name !== basename(log)).map((name) => join(dirname(log), name));
  const rotated = paths.filter((path) => isRotatedName(path, log));
  for (const path of inode === undefined ? [] : [...rotated, ...paths].slice(0, MAX_NAMES_FOR_INODE)) {
    const stats = await stat(host.path(path), { bigint: true }).catch(() => undefined);
    if (String(stats?.ino) === inode) return [...rotated, path];
  }
  return rotated;
}
