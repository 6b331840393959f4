import { resolve } from 'node:path';
import type { Command } from 'commander';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import { isHostName, parseAddress } from '../../model/listen-address.ts';
import { markDatabase } from '../../service/state-folder.ts';
import { printLine } from '../output.ts';
import { becomeServiceUser } from '../service-user.ts';
import { choosePassword, PASSWORD_FLAG } from './accounts.ts';
import { commandActor, newFoldersOf } from './context.ts';

interface Flags {
  listen?: string;
  name?: string[];
  databaseUrlFile?: string;
  passwordStdin?: boolean;
}

export function defineInit(command: Command): void {
  command
    .option(
      '--listen <address>',
      'for a new cortex.yaml, such as 0.0.0.0:9750; by default only this machine can connect',
    )
    .option('--name <names...>', 'the names and addresses that browsers and agents will call it by')
    .option('--database-url-file <path>', 'for a new cortex.yaml: a file with the URL of a PostgreSQL database')
    .option(...PASSWORD_FLAG)
    .action(init);
}

async function init(flags: Flags, command: Command): Promise<void> {
  const listen = flags.listen === undefined ? undefined : parseAddress(flags.listen);
  if (flags.listen !== undefined && listen === undefined) {
    const message = `--listen takes an address and a port, such as 0.0.0.0:9750, not "${flags.listen}"`;
    throw new UserError(message, EXIT.usage);
  }
  const names = flags.name?.map((name) => name.toLowerCase()) ?? [];
  const odd = names.find((name) => !isHostName(name));
  if (odd !== undefined) throw new UserError(`--name takes a name with no scheme or port, not "${odd}"`, EXIT.usage);

  const { likelyUrl, makeFiles } = await import('../../cortex/init.ts');
  const databaseUrlFile = flags.databaseUrlFile && resolve(flags.databaseUrlFile);
  const folders = newFoldersOf(command);
  const actor = commandActor();
  // Root must write the kit before it drops its rights. Other users fail early if they cannot read the state.
  if (process.getuid?.() !== 0) await becomeServiceUser(folders);
  const settings = await makeFiles(folders, { listen, names, databaseUrlFile }, (line) => printLine(printable(line)));
  await becomeServiceUser(folders);
  const accounts = await (await import('../../cortex/open-storage.ts')).openAccounts(folders);
  if (settings.database !== undefined) {
    markDatabase(folders.state, folders.kit);
    printLine('The database has its tables. Give every cortex the same cortex.yaml, join token and certificate.');
  }
  if ((await accounts.users.all()).some(({ role }) => role === 'admin')) printLine('Kept the logins');
  else {
    const { password, shown } = await choosePassword(flags);
    await accounts.addUser(actor, 'admin', 'admin', password);
    printLine(`Added the login admin${shown}`);
  }
  printLine(`\nOnce it is started, the cortex is at ${likelyUrl(settings)}`);
}
