import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isTimeZone } from '../../model/schedule/schedule.ts';
import { shellWord } from '../../system/ssh/ssh.ts';
import { convertScripts } from './cron-folders.ts';
import { isSkippedUnderSystemd, isSkippedWithAnacron, runPartsFolder, systemdCaution } from './cron-guards.ts';
import { type CronLine, parseCronLine } from './crontab-syntax.ts';
import { type Converted, notConverted } from './output.ts';

/** The host whose crontabs are converted. */
export interface CronHost {
  root: string;
  /** The home folder of each local user. Undefined if the host has no /etc/passwd. */
  homes: Map<string, string> | undefined;
  /** The run-parts folders that have become jobs. Both /etc/crontab and anacron may name one. */
  convertedFolders: Set<string>;
}

type Command = Extract<CronLine, { kind: 'command' }>;

/** Variables that steer cron's mail and have no equivalent, or that cron does not let a crontab set. */
const WITHOUT_EFFECT = new Set(['MAILFROM', 'CONTENT_TYPE', 'CONTENT_TRANSFER_ENCODING', 'LOGNAME']);
/** Words of a command that say little about its purpose. */
const HELPERS =
  /^(cd|test|if|then|do|command|env|exec|nice|ionice|timeout|flock|nohup|sleep|chronic|sudo|umask|(ba|da)?sh|python3?|perl|php)$/;

/** `owner` is the user whose own crontab it is. A variable holds for the commands below it. */
export function convertCrontab(path: string, lines: string[], owner: string | undefined, host: CronHost): Converted[] {
  const parsed = lines.map((line) => parseCronLine(line, owner));
  const isOnlyCommand = parsed.filter(({ kind }) => kind === 'command').length === 1;
  const fileName = owner === undefined && path !== '-' && basename(path) !== 'crontab' ? basename(path) : '';
  const variables = new Map<string, string>();
  const pieces: Converted[] = [];
  const lacksLastNewline = parsed.at(-1)?.kind === 'command' && path !== '-';
  if (lacksLastNewline && existsSync(join(host.root, 'etc/debian_version'))) {
    pieces.push({
      comments: [`${path} has no newline at its end, so Debian's cron ignores it. Check that you want its jobs.`],
    });
  }
  let comments: string[] = [];
  const add = (added: Converted[]): void => {
    const [first, ...others] = added;
    if (first !== undefined) pieces.push({ ...first, comments: [...comments, ...first.comments] }, ...others);
    comments = [];
  };
  for (const [index, line] of parsed.entries()) {
    const [source, text] = [`${path === '-' ? 'stdin' : path}:${index + 1}`, lines[index]?.trim()];
    if (line.kind === 'comment') comments.push(line.text);
    else if (line.kind === 'invalid') add([notConverted(source, line.reason, text)]);
    else if (line.kind === 'variable') {
      const reason = whyNoVariable(line.name, line.value);
      if (reason === undefined || line.name === 'CRON_TZ') variables.set(line.name, line.value);
      if (reason !== undefined) add([notConverted(source, reason, text)]);
    } else if (line.kind === 'command') {
      const name = fileName && isOnlyCommand ? fileName : `${fileName} ${programName(line.command)}`;
      add(convertCommand(line, { source, text, name, variables }, host));
    }
  }
  if (comments.length > 0) pieces.push({ comments });
  return pieces;
}

function whyNoVariable(name: string, value: string): string | undefined {
  if (name === 'MAILTO') {
    if (value === '') return 'a failed job is notified through the channels of notify:, whatever its crontab said';
    return `output is kept, not mailed. For mail about failures, add an email channel to ${value} under notify:`;
  }
  if (WITHOUT_EFFECT.has(name)) return `${name} has no effect on a job`;
  if (name === 'CRON_TZ' && value !== '' && !isTimeZone(value)) return `${value} is not an IANA time zone`;
  if (name === 'RANDOM_DELAY' && !/^\d{1,4}$/.test(value)) return 'it must be a number of minutes';
  return /^[A-Za-z_]\w*$/.test(name) ? undefined : "a variable's name may have only letters, digits and _";
}

interface CommandContext {
  source: string;
  text: string | undefined;
  name: string;
  variables: Map<string, string>;
}

function convertCommand(line: Command, { source, text, name, variables }: CommandContext, host: CronHost): Converted[] {
  const { schedule, user, command, input } = line;
  const { CRON_TZ: zone, RANDOM_DELAY: delay, ...env } = Object.fromEntries(variables);
  const skip = (reason: string): Converted[] => [notConverted(source, reason, text)];
  if (zone && !isTimeZone(zone)) return skip(`its CRON_TZ, ${zone}, is not an IANA time zone`);
  if (isSkippedUnderSystemd(command)) return skip('it does nothing under systemd, where a timer does its work');
  if (/(^|[\s/])probe-agent\s+wrap\s/.test(command)) {
    return skip('it reports to a HEARTBEAT. Leave it in cron, or take out the wrap and convert it again');
  }
  const shared = {
    ...schedule,
    ...('cron' in schedule && { timezone: zone || undefined, jitter: Number(delay) > 0 ? `${delay}m` : undefined }),
    user,
  };
  const withEnv = Object.keys(env).length > 0 ? { env } : {};
  const folder = input === undefined ? runPartsFolder(command) : undefined;
  if (folder !== undefined && existsSync(join(host.root, folder))) {
    return convertFolder(folder, source, { ...shared, ...withEnv }, host);
  }
  if (folder === undefined && isSkippedWithAnacron(command) && existsSync(join(host.root, 'usr/sbin/anacron'))) {
    return skip('it does nothing while anacron is installed');
  }
  const comments = [`From ${source}`, ...systemdCaution(command)];
  if (host.homes?.has(user) === false)
    comments.push(`${user} is not in /etc/passwd. For a user's own crontab, give --user NAME.`);
  if (input !== undefined) comments.push('Cron gives the text after an unescaped % to the command as its input.');
  if (zone) comments.push("Debian's cron ignores CRON_TZ. If this job ran there, remove its timezone.");
  // The folder is not on this host, so its scripts cannot be listed. Anacron must not keep them from running.
  const plain = folder === undefined ? command : `run-parts ${folder}`;
  const run = input === undefined ? plain : `printf %s ${shellWord(input)} | {\n${plain}\n}`;
  const shell = env.SHELL === '/bin/sh' ? undefined : env.SHELL || undefined;
  // Cron runs a command even if its user has no home folder, as many system users do not.
  const hasHome = existsSync(join(host.root, host.homes?.get(user) ?? ''));
  const cwd = folder === undefined ? env.HOME || (hasHome ? '~' : '/') : '/';
  return [{ comments, name: folder ? basename(folder) : name, entry: { ...shared, run, shell, cwd, ...withEnv } }];
}

export function convertFolder(folder: string, source: string, shared: object, host: CronHost): Converted[] {
  if (host.convertedFolders.has(folder)) return [notConverted(source, `the scripts of ${folder} are already above`)];
  host.convertedFolders.add(folder);
  const scripts = convertScripts(folder, host.root, { ...shared });
  const what =
    scripts.length === 0 ? 'which has no scripts' : 'whose scripts follow. Stop cron and anacron from running them';
  return [{ comments: [`${source} runs ${folder}, ${what}.`] }, ...scripts];
}

/** The first program of a command that is not a wrapper or a test, as a name for its job. */
function programName(command: string): string {
  const commands = command
    .split(/&&|\|\||[;|]/)
    .filter((part) => !/^\s*(cd|test|\[+|if|until|while|for|command|(do\s+)?sleep|umask|done|fi)(\s|$)/.test(part));
  const words = commands.flatMap((part) => part.replace(/[<>].*/s, '').match(/[^\s"'(){}]+/g) ?? []);
  const word = words.find((one) => !/^[-\d]|=|\.lock$|\/lock\//.test(one) && !HELPERS.test(basename(one)));
  return basename(word ?? 'job').replace(/\.[a-z]+$/, '');
}
