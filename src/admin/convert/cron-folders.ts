import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { listFolder } from '../../base/files/folder.ts';
import { tryStat } from '../../base/files/try-stat.ts';
import { scriptExitsUnderSystemd, systemdCaution } from './cron-guards.ts';
import { type Converted, notConverted } from './output.ts';
import { readLines } from './read-lines.ts';

/** Why cron and run-parts pass over a file of this name in a folder. Debian's allow fewer names than others. */
export function whyIgnored(name: string, hostRoot: string): string | undefined {
  if (/^[.#]|[~,]$|\.(rpmsave|rpmorig|rpmnew|swp|cfsaved|dpkg-[\w-]+|ucf-\w+)$/.test(name)) {
    return 'cron ignores backups and hidden files';
  }
  const isDebian = existsSync(join(hostRoot, 'etc/debian_version'));
  return isDebian && !/^[\w-]+$/.test(name) ? "Debian's cron ignores a name with a dot or another sign" : undefined;
}

/** A job for each script of a run-parts folder. They share a lock, so that they still run one at a time. */
export function convertScripts(folder: string, hostRoot: string, shared: Record<string, unknown>): Converted[] {
  const { names, problem } = listFolder(join(hostRoot, folder));
  if (problem !== undefined) return [notConverted(folder, `it ${problem}`)];
  const label = basename(folder).replace(/^cron\./, '');
  return names
    .filter((name) => name !== '.placeholder')
    .map((name): Converted => {
      const path = join(folder, name);
      const reason = whyIgnored(name, hostRoot) ?? whyNotRun(join(hostRoot, path));
      if (reason !== undefined) return notConverted(path, reason);
      const entry = { ...shared, run: [path], cwd: '/', lock: `cron_${label.replace(/\W/g, '_')}` };
      return {
        comments: [`From ${path}`, ...systemdCaution(textOf(join(hostRoot, path)))],
        name: `${label} ${name}`,
        entry,
      };
    });
}

function whyNotRun(path: string): string | undefined {
  const stat = tryStat(path);
  if (!stat?.isFile() || (stat.mode & 0o111) === 0) return 'it is not an executable file, so run-parts skips it';
  if (basename(path) === '0anacron') return 'it only serves anacron, and jobs catch up by themselves';
  return scriptExitsUnderSystemd(textOf(path))
    ? 'it exits at once under systemd, where a timer does its work'
    : undefined;
}

/** A compiled or unreadable program has no test that could be recognised. */
function textOf(path: string): string {
  try {
    return readLines(path).join('\n');
  } catch {
    return '';
  }
}
