// What systemd's own files say about units. Reading them starts no process, so the daemon can do it often.
import { lstatSync } from 'node:fs';
import { linkTarget } from '../../base/files/link-target.ts';
import { tryStat } from '../../base/files/try-stat.ts';
import type { Host } from '../../system/host/host.ts';
import { expand, mayExist, namesIn, readConfigFile } from './files.ts';

/** systemd keeps a link here for each unit that runs. */
export const RUNNING_UNITS = '/run/systemd/units';
const RUNNING = 'invocation:';
const UNIT_FOLDERS = [
  '/etc/systemd/system',
  '/run/systemd/transient',
  '/run/systemd/system',
  '/usr/local/lib/systemd/system',
  '/usr/lib/systemd/system',
  '/lib/systemd/system',
];

export interface Unit {
  name: string;
  /** Epoch milliseconds. Absent while it does not run. */
  startedMs?: number;
  isEnabled: boolean;
  /** Its unit file and its program are there, and it is not masked. */
  isInstalled: boolean;
}

export function runningUnits(host: Host): string[] {
  return namesIn(host, RUNNING_UNITS).flatMap((name) => (name.startsWith(RUNNING) ? name.slice(RUNNING.length) : []));
}

/** The units that `systemctl enable` has linked. */
export function enabledUnits(host: Host): Set<string> {
  const folders = namesIn(host, '/etc/systemd/system').filter((name) => /\.(wants|requires)$/.test(name));
  return new Set(folders.flatMap((folder) => namesIn(host, `/etc/systemd/system/${folder}`)));
}

export function readUnit(host: Host, name: string, enabled: Set<string>): Unit {
  const startedMs = tryStat(host.path(`${RUNNING_UNITS}/${RUNNING}${name}`), lstatSync)?.mtimeMs;
  const unit = { name, startedMs, isEnabled: enabled.has(name), isInstalled: isInstalled(host, name) };
  const cluster = debianCluster(name);
  if (cluster === undefined || !mayExist(host, '/usr/bin/pg_ctlcluster')) return unit;
  // Debian's clusters share one unit file, and postgresql.service starts those whose start.conf says so.
  const startsByItself = !/^\s*(manual|disabled)/m.test(readConfigFile(host, `${cluster.folder}/start.conf`));
  const parts = [cluster.folder, `/usr/lib/postgresql/${cluster.version}/bin/postgres`];
  unit.isEnabled ||= startsByItself && enabled.has('postgresql.service');
  unit.isInstalled &&= parts.every((path) => mayExist(host, path));
  return unit;
}

/** The version and config folder of a unit such as postgresql@15-main.service. */
export function debianCluster(unit: string): { version: string; folder: string } | undefined {
  const [, version, name = ''] = /^postgresql@([\d.]+)-(.+)\.service$/.exec(unit) ?? [];
  return version ? { version, folder: `/etc/postgresql/${version}/${name.replaceAll('\\x2d', '-')}` } : undefined;
}

/** A package that is removed may leave its unit behind, as Debian's nginx does in nginx-common. */
export function isInstalled(host: Host, unit: string): boolean {
  const names = [...new Set([unit, unit.replace(/@.*\./, '@.')])];
  const paths = names.flatMap((name) => UNIT_FOLDERS.map((folder) => `${folder}/${name}`));
  const isMasked = (path: string): boolean => linkTarget(host.path(path)) === '/dev/null';
  const file = paths.find((path) => mayExist(host, path) || isMasked(path));
  if (file === undefined || isMasked(file)) return false;
  const dropIns = names.flatMap((name) => expand(host, `/etc/systemd/system/${name}.d/*.conf`));
  const text = [file, ...dropIns].map((path) => readConfigFile(host, path)).join('\n');
  const program = [...text.matchAll(/^ExecStart\s*=\s*[-@:+!]*"?([^\s"]*)/gm)].at(-1)?.[1] ?? '';
  return !/^\/[^%$]+$/.test(program) || mayExist(host, program);
}
