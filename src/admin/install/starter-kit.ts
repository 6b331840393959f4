import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { copyReadable, replace, writeReadable } from './files.ts';

/** Makes a first kit from the program's own, unless `kit` already holds anything. Returns whether it did. */
export function writeStarterKit(program: string, kit: string, host: string): boolean {
  const fill = (folder: string): void => {
    copyReadable(join(program, 'etc'), folder);
    if (existsSync(join(program, 'probes'))) copyReadable(join(program, 'probes'), join(folder, 'probes'));
    if (!existsSync(hostFile(folder, host))) writeReadable(hostFile(folder, host), starterHostFile(host));
  };
  // A half-written kit would later be taken for the administrator's. An empty folder may be a mount, so it stays.
  if (!existsSync(kit)) replace(kit, fill);
  else if (readdirSync(kit).length === 0) fill(kit);
  else return false;
  return true;
}

export function hostFile(kit: string, host: string): string {
  return join(kit, 'hosts', `${host}.yaml`);
}

/** The .deb writes this from a shell's here-document, so it has no `$`, backquote or backslash. */
export function starterHostFile(host: string): string {
  return `# Settings for ${host} alone, on top of ../default.yaml. A saved change takes effect within seconds.
# "probe-agent list" shows every probe, and "probe-agent check" finds mistakes.

# probes:
#   DISK_SPACE:
#     warn: used_percent >= 70
#   DISK_IO: false
#   LOGGED_IN:
#     run: who | wc -l
#     every: 5m
`;
}
