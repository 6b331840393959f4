// Finds the crontabs to convert: those that were named, or all of a host's.
import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { listFolder } from '../../base/files/folder.ts';
import { tryStat } from '../../base/files/try-stat.ts';
import { whyIgnored } from './cron-folders.ts';
import { runPartsFolder } from './cron-guards.ts';
import { type CronHost, convertCrontab, convertFolder } from './crontab.ts';
import { type Converted, notConverted, toYaml } from './output.ts';
import { readLines } from './read-lines.ts';

/** Where Debian, SUSE and Red Hat keep the crontabs of users. */
const SPOOLS = ['/var/spool/cron/crontabs', '/var/spool/cron/tabs', '/var/spool/cron'];
const PERIODS = new Map([
  ...Object.entries({ 'cron.hourly': 'hour', 'cron.daily': 'day', 'cron.weekly': 'week', 'cron.monthly': 'month' }),
  ...Object.entries({ '1': 'day', '@daily': 'day', '7': 'week', '@weekly': 'week', '@monthly': 'month' }),
  ...Object.entries({ 'cron.yearly': 'year', '@yearly': 'year', '@annually': 'year' }),
]);
const INTRODUCTION = [
  'Converted from cron. Remove each line from cron when its job goes into the kit, or it will run twice.',
  'Unlike cron, a job is crit if it exits with any code but 0, never overlaps itself, and catches up a missed time.',
];

/** The YAML for these files or, with none, for the host's. `owner` says that they are that user's own crontabs. */
export function convertCron(files: string[], owner: string | undefined, root: string): string {
  const passwd = join(root, 'etc/passwd');
  const users = existsSync(passwd) ? readLines(passwd).map((line) => line.split(':')) : undefined;
  const homes = users && new Map(users.map((fields) => [fields[0] ?? '', fields[5] ?? '']));
  const host: CronHost = { root, homes, convertedFolders: new Set() };
  const pieces = files.length > 0 ? files.flatMap((file) => fromPath(file, owner, host)) : fromHost(owner, host);
  return toYaml('jobs', INTRODUCTION, pieces);
}

function fromHost(owner: string | undefined, host: CronHost): Converted[] {
  const existing = (...paths: string[]): string[] =>
    paths.map((path) => join(host.root, path)).filter((path) => existsSync(path));
  const own = existing(...SPOOLS)
    .flatMap((spool) => filesIn(spool))
    .filter((path) => tryStat(path)?.isFile() && !/^(\.|tmp\.)/.test(basename(path)))
    .filter((path) => owner === undefined || basename(path) === owner);
  const system = owner === undefined ? existing('/etc/crontab', '/etc/cron.d', '/etc/anacrontab') : [];
  if (system.length + own.length === 0) throw new UserError(`${owner ?? 'this host'} has no crontab`, EXIT.usage);
  return [...system, ...own].flatMap((path) => fromPath(path, undefined, host));
}

function fromPath(path: string, owner: string | undefined, host: CronHost): Converted[] {
  if (tryStat(path)?.isDirectory()) return fromFolder(path, owner, host);
  if (basename(path) === 'anacrontab') return fromAnacrontab(path, host);
  const isInSpool = SPOOLS.some((spool) => dirname(resolve(path)).endsWith(spool));
  return convertCrontab(path, readLines(path), owner ?? (isInSpool ? basename(path) : undefined), host);
}

function fromFolder(folder: string, owner: string | undefined, host: CronHost): Converted[] {
  const every = basename(folder).startsWith('cron.') ? PERIODS.get(basename(folder)) : undefined;
  if (every !== undefined) {
    return convertFolder(join('/', relative(host.root, folder)), 'Cron', { every, user: 'root' }, host);
  }
  return filesIn(folder)
    .filter((path) => basename(path) !== '.placeholder')
    .flatMap((path) => {
      const reason = whyIgnored(basename(path), host.root) ?? whyNotLoaded(path);
      return reason === undefined ? fromPath(path, owner, host) : notConverted(path, reason);
    });
}

/** Such a file never ran under cron, and must not start to run unnoticed. */
function whyNotLoaded(path: string): string | undefined {
  const stat = tryStat(path);
  if (!stat?.isFile()) return 'it is not a file';
  const isRefused = dirname(resolve(path)) === '/etc/cron.d' && (stat.uid !== 0 || (stat.mode & 0o022) !== 0);
  return isRefused ? 'cron refuses a file that anyone but root can change' : undefined;
}

/** Each line of anacrontab(5) is a variable, or a period in days, a delay, a name and a command. */
function fromAnacrontab(path: string, host: CronHost): Converted[] {
  const env: Record<string, string> = {};
  return readLines(path).flatMap((written, index): Converted[] => {
    const [line, source] = [written.trim(), `${path}:${index + 1}`];
    if (line === '' || line.startsWith('#')) return [];
    const [, variable, value = ''] = /^([A-Za-z_]\w*)\s*=\s*(.*)$/.exec(line) ?? [];
    if (variable !== undefined) {
      if (/^(MAIL|RANDOM_DELAY|START_HOURS_RANGE|LOGNAME|NO_MAIL)/.test(variable)) {
        return [notConverted(source, 'it steers anacron; a job has at:, jitter: and notify: instead', line)];
      }
      env[variable] = value;
      return [];
    }
    const [, period = '', name, run = ''] = /^(\S+)\s+\d+\s+(\S+)\s+(.+)$/.exec(line) ?? [];
    const every = PERIODS.get(period);
    if (every === undefined) return [notConverted(source, 'only a day, week, month or year is a period here', line)];
    const shared = { every, user: 'root', ...(Object.keys(env).length > 0 && { env: { ...env } }) };
    const folder = runPartsFolder(run);
    if (folder !== undefined) return convertFolder(folder, source, shared, host);
    return [{ comments: [`From ${source}`], name, entry: { ...shared, run, cwd: '/' } }];
  });
}

/** A folder that cannot be read stops the conversion, since its crontabs would otherwise be missed. */
function filesIn(folder: string): string[] {
  const { names, problem } = listFolder(folder);
  if (problem !== undefined) throw new UserError(`${folder} ${problem}; run this with sudo`, EXIT.permission);
  return names.map((name) => join(folder, name));
}
