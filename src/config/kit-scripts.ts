import { type Dirent, readdirSync } from 'node:fs';
import { extname } from 'node:path';
import { tryStat } from '../base/files/try-stat.ts';
import { throwIfHung } from '../system/host/hung-paths.ts';

const SCRIPT_EXTENSIONS = new Set(['.sh', '.bash', '.py', '.pl', '.rb', '.php', '.awk', '.js', '.mjs', '.cjs', '.ts']);
/** probes/, hosts/ and groups/ are left out because `fingerprint.ts` already covers them. */
const SKIPPED = new Set(['probes', 'hosts', 'groups', 'node_modules', '__pycache__']);
const MAX_ENTRIES = 1000;

/**
 * The scripts that a kit has outside its schedule folders, as in bin/: files with a script's extension, and executables
 * with none. Data is left out, since a probe may write it. It follows no link, and stops after 1,000 entries.
 */
export function scriptsIn(kit: string): string[] {
  const scripts: string[] = [];
  const folders = [kit];
  let count = 0;
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      if (++count > MAX_ENTRIES) return scripts;
      const { name } = entry;
      const path = `${folder}/${name}`;
      if (name.startsWith('.') || SKIPPED.has(name)) continue;
      if (entry.isDirectory()) folders.push(path);
      else if (entry.isFile() && isScript(path)) scripts.push(path);
    }
  }
  return scripts;
}

function isScript(path: string): boolean {
  const extension = extname(path);
  return extension === '' ? ((tryStat(path)?.mode ?? 0) & 0o100) !== 0 : SCRIPT_EXTENSIONS.has(extension);
}

function entriesOf(folder: string): Dirent[] {
  try {
    throwIfHung(folder);
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    // What cannot be listed holds no script that could run.
    return [];
  }
}
