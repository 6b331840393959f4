import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Command, Option } from 'commander';
import { INSTALLED } from '../../admin/install/layout.ts';
import { EXIT, errorCode, UserError } from '../../base/errors.ts';
import { INSTALL_ROOT } from '../../base/folders.ts';
import { printable } from '../../base/text/printable.ts';
import { folderSchedule, SCHEDULE_FOLDERS } from '../../config/script-folders.ts';
import { discoverScripts } from '../../config/scripts.ts';
import type { Config } from '../../model/config.ts';
import { NAME_RULE, probeName } from '../../model/probe-name.ts';
import { SKELETONS } from '../../probes/scripts/skeleton.ts';
import { shellWord } from '../../system/ssh/ssh.ts';
import { type CommonFlags, callerContext } from '../context.ts';
import { withExamples } from '../help.ts';
import { requireConfig } from '../kit.ts';
import { printLine } from '../output.ts';

interface Flags extends CommonFlags {
  every: string;
  language: keyof typeof SKELETONS;
}

export function define(command: Command): void {
  command
    .argument('<name>', "the probe's name")
    .option('--every <schedule>', 'minute, hour, day, week, month, quarter, year, or a duration', 'minute')
    .addOption(
      new Option('--language <name>', 'the language to write it in').choices(Object.keys(SKELETONS)).default('bash'),
    )
    .action(writeScript);
  withExamples(command, {
    'probe-agent new MAIL_QUEUE': 'a script that runs every minute',
    'probe-agent new BACKUP_AGE --every hour': 'one in probes/top_of_the_hour/',
    'probe-agent new ORDERS --language python': 'one in Python',
  });
}

function writeScript(written: string, flags: Flags): void {
  const name = probeName(written);
  if (name === undefined || name.endsWith('_')) {
    const why = name === undefined ? NAME_RULE : 'it must end in a letter or digit';
    throw new UserError(`"${written}" is not a valid script name: ${why}`, EXIT.usage);
  }
  const folder = folderFor(flags.every);
  const context = callerContext(flags);
  const { folders } = context;
  const config = requireConfig(context);
  refuseTakenName(name, config);

  const { ending, text } = SKELETONS[flags.language];
  const path = join(folders.kit, 'probes', folder, `probe_${name}.${ending}`);
  create(path, text(name, libraryPath()));
  const kitFlag = flags.config === undefined ? '' : ` --config ${quoted(folders.kit)}`;
  printLine(printable(`Wrote ${path}`));
  printLine(printable(`Edit it, then try it:  probe-agent once ${name} --trace${kitFlag}`));
  printLine(config.watch ? 'A running agent loads it automatically.' : 'Reload the agent to have it run.');
}

function folderFor(written: string): string {
  const every = written.toLowerCase().replaceAll(' ', '');
  const meant = SCHEDULE_FOLDERS.get(every) ?? every;
  const folder = [...SCHEDULE_FOLDERS].find(([, schedule]) => schedule === meant)?.[0] ?? `every_${every}`;
  if (folderSchedule(folder) !== undefined) return folder;
  const advice = 'use minute, hour, day, week, month, quarter, year, or a duration from 1s, such as 15m';
  throw new UserError(`--every: "${written}" is not a schedule; ${advice}`, EXIT.usage);
}

/** A script would silently take the place of a built-in of its name, or clash with another script. */
function refuseTakenName(name: string, { probeDirs, probes }: Config): void {
  const { scripts, refused } = discoverScripts(probeDirs);
  const script = scripts.get(name) ?? refused.get(name);
  if (script) throw new UserError(`${name} is already ${script.path}; edit that, or choose another name`);
  if (probes.some((probe) => probe.name === name && probe.source.kind !== 'broken')) {
    throw new UserError(`${name} is already a probe in the kit's YAML; choose another name`);
  }
}

/** Through the link `current` where the program is installed, since an upgrade removes a version's own folder. */
function libraryPath(): string {
  return join(dirname(INSTALL_ROOT) === INSTALLED.releases ? INSTALLED.current : INSTALL_ROOT, 'lib/probe.sh');
}

function create(path: string, text: string): void {
  // The service's user must be able to run it, whatever the caller's umask.
  process.umask(0o022);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx', mode: 0o755 });
  } catch (error) {
    if (errorCode(error) !== 'EACCES') throw error;
    throw new UserError(`cannot write ${path}: permission denied; run this with sudo`, EXIT.permission);
  }
}

function quoted(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : shellWord(word);
}
