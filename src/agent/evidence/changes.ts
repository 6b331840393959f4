import { counted, formatDuration, HOUR, MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { HostChange } from '../../model/incident.ts';
import type { Evidence } from '../../model/result.ts';
import type { Host } from '../../system/host/host.ts';
import { runTool } from '../../system/host/programs.ts';

const WINDOW_MS = HOUR;
const FILES_SHOWN = 4;
const PACKAGES_SHOWN = 4;
const PACKAGE_LOGS = ['var/log/dpkg.log', 'var/log/dnf.rpm.log'];
const PACKAGE_LOG_BYTES = 256 * 1024;
const DPKG_LINE = /^(\S+ \S+) (install|upgrade|remove) ([^\s:]+)\S* (\S+) (\S+)$/;
const DNF_LINE = /^(\S+) SUBDEBUG (Installed|Upgrade|Downgrade|Erase): (\S+)$/;

interface Change {
  time: number;
  message: string;
}

/** Reboots, kit changes, packages and files in /etc, the latest first. Children read the files, since a disk may hang. */
export async function findChanges(
  host: Host,
  recorded: HostChange[],
  signal: AbortSignal,
): Promise<Omit<Evidence, 'title'> | undefined> {
  const logs = PACKAGE_LOGS.map((file) => host.path(file));
  const recentFiles = ['-xdev', '!', '-type', 'd', '-cmin', `-${WINDOW_MS / MINUTE}`, '-printf', '%C@ %P\\0'];
  const [etc, log] = await Promise.all([
    runTool(['find', host.path('etc/'), ...recentFiles], signal),
    runTool(['tail', '-q', '-c', `${PACKAGE_LOG_BYTES}`, '--', ...logs], signal),
  ]);
  const now = Date.now();
  const latest = (changes: Change[]): Change[] =>
    changes.filter(({ time }) => Math.abs(now - time) <= WINDOW_MS).sort((a, b) => b.time - a.time);
  const files = latest(etc.stdout.toString().split('\0').flatMap(fileChange));
  const packages = latest(log.stdout.toString().split('\n').flatMap(packageChange));
  const own = recorded.filter(({ kind }) => kind !== 'restart');
  const shown = latest([...own, ...files.slice(0, FILES_SHOWN), ...packages.slice(0, PACKAGES_SHOWN)]);
  if (shown.length === 0) return undefined;
  const denied = `${etc.stderr}${log.stderr}`.match(/Permission denied/g)?.length ?? 0;
  const notes = [
    files.length > FILES_SHOWN && `${counted(files.length - FILES_SHOWN, 'more file')} changed`,
    packages.length > PACKAGES_SHOWN && `${counted(packages.length - PACKAGES_SHOWN, 'more package')} changed`,
    denied > 0 && `no right to read ${counted(denied, 'folder or log', 'folders or logs')}`,
  ];
  const lines = shown.map(({ time, message }) => `${age(now - time)} before: ${message}`);
  return { lines, note: notes.filter(Boolean).join('; ') };
}

function fileChange(entry: string): Change[] {
  const [, seconds, path] = /^([\d.]+) (.+)$/s.exec(entry) ?? [];
  return path === undefined ? [] : [{ time: Number(seconds) * SECOND, message: `/etc/${path} changed` }];
}

function packageChange(line: string): Change[] {
  const [, local = '', action, name, before, after] = DPKG_LINE.exec(line) ?? [];
  if (action !== undefined) {
    const versions = [before, after].filter((version) => version !== '<none>').join(' to ');
    return [{ time: Date.parse(local.replace(' ', 'T')), message: `package ${action}: ${name} ${versions}` }];
  }
  const [, time = '', verb, rpm] = DNF_LINE.exec(line) ?? [];
  return verb === undefined ? [] : [{ time: Date.parse(time), message: `package ${verb.toLowerCase()}: ${rpm}` }];
}

function age(ms: number): string {
  const unit = ms < MINUTE ? SECOND : MINUTE;
  return formatDuration(Math.max(SECOND, Math.round(ms / unit) * unit));
}
