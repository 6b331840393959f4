import { chmodSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../../base/errors.ts';
import { shorten } from '../../base/text/printable.ts';
import { makeFolder } from '../install/files.ts';
import { differences, foldersAbove, readManifest } from './manifest.ts';
import { describeChanges, type Manifest, type PackedKit } from './protocol.ts';

/** Linux's limits for a name and a path, with room for the folder that the kit goes into. */
const MAX_NAME_BYTES = 255;
const MAX_PATH_BYTES = 3072;

/** Writes a packed kit into a new folder, readable by all whatever the umask. */
export function unpackKit({ checksums, contents }: PackedKit, folder: string): void {
  const paths = new Set(checksums.map(([path]) => path));
  if (paths.size < checksums.length) throw new UserError('the kit has two files with one path');
  // Whole seconds, which `keepTimes` can copy exactly.
  const now = Math.floor(Date.now() / 1000);
  makeFolder(folder);
  for (const [index, [path, sum]] of checksums.entries()) {
    if (
      Buffer.byteLength(path) > MAX_PATH_BYTES ||
      path.split('/').some((name) => Buffer.byteLength(name) > MAX_NAME_BYTES)
    ) {
      throw new UserError(`the path "${shorten(path, 80)}" is too long for a kit`);
    }
    if (/\0|(^|\/)\.{0,2}(\/|$)/.test(path) || foldersAbove(path).some((above) => paths.has(above))) {
      throw new UserError(`"${path}" is not a path within a kit`);
    }
    const full = join(folder, path);
    makeFolder(dirname(full));
    if (sum.startsWith('link:')) symlinkSync(sum.slice('link:'.length), full);
    else {
      writeFileSync(full, contents[index] ?? '', { encoding: 'base64', flag: 'wx' });
      chmodSync(full, sum.startsWith('script:') ? 0o755 : 0o644);
      utimesSync(full, now, now);
    }
  }
}

export function verifyKit(folder: string, expected: Manifest): void {
  const wrong = differences(expected, readManifest(folder));
  if (wrong.length > 0) throw new UserError(`the copy does not match its checksums: ${describeChanges(wrong, 5)}`);
}

/** Keeps the mtime of unchanged files. Otherwise the agent would see their probes as changed, and run them. */
export function keepTimes(folder: string, files: Manifest, old: string, oldFiles: Manifest): void {
  for (const [path, sum] of files) {
    if (sum.startsWith('link:') || oldFiles.get(path) !== sum) continue;
    const { atime, mtime } = statSync(join(old, path));
    utimesSync(join(folder, path), atime, mtime);
  }
}
