import { type Command, Option } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { suggestion } from '../../base/text/suggestion.ts';
import { askDaemon } from '../../service/control.ts';
import { type ChannelFlags, showChannels, withChannelFlags } from '../channels.ts';
import { defineToken, defineUser } from '../cortex/accounts.ts';
import { defineBackup, defineRestore } from '../cortex/backup.ts';
import { newFoldersOf, openCortexState } from '../cortex/context.ts';
import { defineCopyHistory } from '../cortex/copy-history.ts';
import { defineHost } from '../cortex/hosts.ts';
import { defineInit } from '../cortex/init.ts';
import { defineMigrate } from '../cortex/migrate.ts';
import { withExamples } from '../help.ts';
import { printLine } from '../output.ts';
import { becomeServiceUser } from '../service-user.ts';

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent cortex init --listen 0.0.0.0:9750 --name cortex.example.org': 'settings, secrets and a first login',
    'probe-agent cortex': 'run it; SIGHUP reloads cortex.yaml',
    'probe-agent cortex user add ada --role admin': 'works while it runs, as do the others',
    'probe-agent cortex host release web1': 'let a rebuilt host join again',
    'probe-agent cortex backup /srv/backups': 'everything, in one file',
  })
    .configureHelp({ showGlobalOptions: true })
    .addOption(new Option('--log-format <format>', 'what goes to stdout').choices(['text', 'json']))
    .action(async ({ logFormat }: { logFormat?: 'text' | 'json' }) => {
      refuseUnknownCommand(command);
      const folders = newFoldersOf(command);
      await becomeServiceUser(folders);
      await (await import('../../cortex/main.ts')).runCortex(folders, logFormat);
    });
  defineInit(
    command.command('init').description('make the settings, the join token, a certificate and the first login'),
  );
  defineUser(command.command('user').description('add, change and remove logins'));
  defineToken(command.command('token').description('add and remove API tokens'));
  defineHost(command.command('host').description('list, revoke, release or retire hosts, or allow a collector'));
  withChannelFlags(command.command('notify').description('list or test the channels of cortex.yaml')).action(notify);
  defineBackup(command.command('backup').description('copy all of its state into one file, while it runs'));
  defineRestore(command.command('restore').description('make a state folder from a backup'));
  defineMigrate(command.command('migrate').description('copy the embedded store into the database of cortex.yaml'));
  defineCopyHistory(command.command('copy-history').description('copy the stored samples to the metrics_store'));
  command
    .command('reload')
    .description('reload cortex.yaml and the certificate now')
    .action(() => reload(command));
  // Last, since the commands above would inherit it.
  command.allowExcessArguments();
}

/** Commander would only report "too many arguments", since `cortex` also runs alone. */
function refuseUnknownCommand({ args: [word], commands }: Command): void {
  if (word === undefined) return;
  const names = commands.map((each) => each.name());
  const advice = suggestion(word, names) ?? `; it has ${names.join(', ')}, and runs when given none`;
  throw new UserError(`cortex has no command "${word}"${advice}`, EXIT.usage);
}

async function reload(command: Command): Promise<void> {
  const { state } = (await openCortexState(command)).folders;
  if ((await askDaemon(state, 'reload', {})) === undefined)
    throw new UserError(`no cortex is running on ${state}`, EXIT.unavailable);
  printLine('Reloaded.');
}

async function notify(names: string[], flags: ChannelFlags, command: Command): Promise<void> {
  const { folders } = await openCortexState(command);
  if (flags.explain) {
    const { askCortex, printExplanation, writtenProbe } = await import('../on-call.ts');
    return printExplanation(await askCortex(folders.state, 'explain', writtenProbe(names)), flags.json);
  }
  const settings = (await import('../../cortex/settings.ts')).requireSettings(folders.kit);
  // A test reads nothing stored, so it also works while the database is away.
  const stored =
    settings.database && !flags.test
      ? await (await import('../cortex/local-copy.ts')).localCopy(folders, { host: '' })
      : folders;
  await showChannels(stored, { host: 'cortex', notify: settings.notify, file: 'cortex.yaml' }, names, flags);
}
