import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { errorMessage } from '../../base/errors.ts';
import { listFolder } from '../../base/files/folder.ts';
import { tryStat } from '../../base/files/try-stat.ts';
import { type Converted, notConverted, toYaml } from './output.ts';
import { readLines } from './read-lines.ts';

interface NrpeCommand {
  name: string;
  line: string;
  source: string;
  comments: string[];
}

/** What the files have said so far. Settings hold for all commands, wherever they stand. */
interface NrpeConfig {
  hostRoot: string;
  settings: Map<string, string>;
  items: (NrpeCommand | Converted)[];
  /** Real paths, so that a file which includes itself ends. */
  seen: Set<string>;
}

const CARRIED_SETTINGS = ['nrpe_user', 'nrpe_group', 'command_prefix', 'command_timeout'];
/** sudo with no options but those that `user:` makes needless. */
const SUDO =
  /^(?:\/[\w/]*\/)?sudo((?:\s+(?:-[nHE]+|--non-interactive|-[nHE]*u\s*[\w.-]+|--user[=\s][\w.-]+|--))*)\s+(?!-)(\S.*)$/s;
const INTRODUCTION = [
  'Converted from NRPE. The Nagios server held the schedules: these run each minute, unless you add every:.',
  'A plugin that needs no rights is cheaper to run without its user: and group:.',
];

/** The YAML for the commands of an nrpe.cfg, and of the files that it includes. */
export function convertNrpe(path: string, hostRoot: string): string {
  const config: NrpeConfig = { hostRoot, settings: new Map(), items: [], seen: new Set() };
  readConfig(path, config);
  const { items, settings } = config;
  const lastOfName = new Map(items.flatMap((item) => ('line' in item ? [[item.name, item] as const] : [])));
  const pieces = items.map((item) => {
    if (!('line' in item)) return item;
    const winner = lastOfName.get(item.name) as NrpeCommand;
    if (winner === item) return convertCommand(item, settings);
    return notConverted(item.source, `NRPE uses the later ${item.name} of ${winner.source}`, item.line);
  });
  const unused = [...settings.keys()].filter((key) => !CARRIED_SETTINGS.includes(key));
  const notes = unused.length > 0 ? [`NOT CONVERTED, as they set up the NRPE server itself: ${unused.join(', ')}`] : [];
  return toYaml('probes', [...INTRODUCTION, ...notes], pieces);
}

function readConfig(path: string, config: NrpeConfig): void {
  const lines = readLines(path);
  if (path !== '-') config.seen.add(realpathSync(path));
  let comments: string[] = [];
  for (const [index, written] of lines.entries()) {
    const [line, source] = [written.trim(), `${path === '-' ? 'stdin' : path}:${index + 1}`];
    if (line.startsWith('#')) {
      comments.push(line.slice(1).trim());
      continue;
    }
    const [, key = '', value = ''] = /^([^=]+)=(.*)$/s.exec(line)?.map((part) => part.trim()) ?? [];
    const name = /^command\[(.+)\]$/.exec(key)?.[1];
    if (name !== undefined && value !== '') config.items.push({ name, line: value, source, comments });
    else if (/^include(_file|_dir)?$/.test(key)) {
      include(isAbsolute(value) ? join(config.hostRoot, value) : join(dirname(path), value), source, config);
    } else if (/^\w+$/.test(key)) config.settings.set(key, value);
    else if (line !== '') config.items.push(notConverted(source, 'it is no setting and no command', line));
    comments = [];
  }
}

/** A folder brings its `.cfg` files, and those of the folders in it. */
function include(path: string, source: string, config: NrpeConfig): void {
  try {
    const stat = tryStat(path);
    if (stat !== undefined && config.seen.has(realpathSync(path))) return;
    if (!stat?.isDirectory()) {
      readConfig(path, config);
      return;
    }
    config.seen.add(realpathSync(path));
    const { names, problem } = listFolder(path);
    if (problem !== undefined) config.items.push(notConverted(source, `${path} ${problem}`));
    for (const name of names.filter((one) => !one.startsWith('.'))) {
      const inner = join(path, name);
      if (name.endsWith('.cfg') || tryStat(inner)?.isDirectory()) include(inner, source, config);
    }
  } catch (error) {
    config.items.push(notConverted(source, errorMessage(error)));
  }
}

function convertCommand(
  { name, line, source, comments: above }: NrpeCommand,
  settings: Map<string, string>,
): Converted {
  const comments = [...above, `From ${source}`];
  const command = `${settings.get('command_prefix') ?? ''} ${line}`.trim();
  const [, options, asOther] = SUDO.exec(command) ?? [];
  // After a pipe or a separator, sudo's rights do not reach the rest of the line, and `user:` would.
  const isSimple = asOther !== undefined && !/[|;&<>`]|\$\(/.test(asOther.replace(/'[^']*'|"[^"`$]*"|2>&1/g, ''));
  const rights = isSimple
    ? { user: /\s(?:--user[=\s]|-[nHE]*u\s*)([\w.-]+)/.exec(options ?? '')?.[1] ?? 'root' }
    : { user: settings.get('nrpe_user') || 'nagios', group: settings.get('nrpe_group') || undefined };
  const text = isSimple ? asOther : command;
  if (/(^|[\s/;|&(])sudo\s/.test(text)) comments.push('It still uses sudo, so keep its sudoers entry.');
  const parameters = [...new Set(text.match(/\$ARG\d+\$/g))];
  if (parameters.length > 0) {
    comments.push(
      `It is off: the Nagios server supplied ${parameters.join(', ')}. Write in the values, and switch it on.`,
    );
  }
  const seconds = /^[1-9]\d{0,5}$/.exec(settings.get('command_timeout') ?? '')?.[0] ?? '60';
  const run = text.replace(/\$ARG\d+\$|\$\$/g, (macro) => (macro === '$$' ? '$' : macro));
  const enabled = parameters.length > 0 ? false : undefined;
  return { comments, name, entry: { enabled, run, format: 'nagios', ...rights, timeout: `${seconds}s` } };
}
