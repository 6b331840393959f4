import { type Command, Option } from 'commander';
import { decodeSecret } from '../../base/text/decode.ts';
import { type Accounts, type Actor, showToken, showUser } from '../../cortex/logins/accounts.ts';
import { newSecret } from '../../cortex/logins/secrets.ts';
import type { Role } from '../../model/api/types.ts';
import { printLine, printList } from '../output.ts';
import { openCortexState } from './context.ts';

const MAX_STDIN_BYTES = 8192;

interface Flags {
  role: Role;
  passwordStdin?: boolean;
  json?: boolean;
}

type Act = (accounts: Accounts, actor: Actor, flags: Flags, args: string[]) => void | Promise<void>;

function withAccounts(command: Command, act: Act): void {
  command.action(async () => {
    const { folders, actor } = await openCortexState(command);
    await act(
      await (await import('../../cortex/open-storage.ts')).openAccounts(folders),
      actor,
      command.opts(),
      command.args,
    );
  });
}

const roleOption = (): Option => new Option('--role <role>', 'what it may do').choices(['viewer', 'admin']);
export const JSON_FLAG = ['--json', 'print each as a line of JSON'] as const;
export const PASSWORD_FLAG = ['--password-stdin', 'read the password from stdin, instead of generating one'] as const;

/** A password is never an argument, which other users could see. `shown` is the text that reveals a generated one. */
export async function choosePassword({
  passwordStdin,
}: Pick<Flags, 'passwordStdin'>): Promise<{ password: string; shown: string }> {
  if (!passwordStdin) {
    const password = newSecret(15);
    return { password, shown: `, with the password ${password}` };
  }
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_STDIN_BYTES) break;
  }
  return { password: decodeSecret(bytes), shown: '' };
}

export function defineUser(user: Command): void {
  const add = user.command('add <name>').description('add a login').addOption(roleOption().default('viewer'));
  withAccounts(add.option(...PASSWORD_FLAG), async (accounts, actor, flags, [name = '']) => {
    const { password, shown } = await choosePassword(flags);
    const added = await accounts.addUser(actor, name, flags.role, password);
    printLine(`Added the ${added.role} ${added.name}${shown}`);
  });
  const reset = user.command('password <name>').description('give a login a new password, and end its sessions');
  withAccounts(reset.option(...PASSWORD_FLAG), async (accounts, actor, flags, [name = '']) => {
    const { password, shown } = await choosePassword(flags);
    printLine(`Changed the login of ${(await accounts.changeUser(actor, name, { password })).name}${shown}`);
  });
  const change = user.command('role <name>').description("change a login's role");
  withAccounts(change.addOption(roleOption().makeOptionMandatory()), async (accounts, actor, { role }, [name = '']) => {
    printLine(`${(await accounts.changeUser(actor, name, { role })).name} now has the role ${role}`);
  });
  withAccounts(user.command('remove <name>').description('remove a login'), async (accounts, actor, _, [name = '']) => {
    await accounts.removeUser(actor, name);
    printLine(`Removed ${name}`);
  });
  const list = user.command('list').description('list the logins');
  withAccounts(list.option(...JSON_FLAG), async (accounts, _, { json }) => {
    const header = ['NAME', 'ROLE', 'CREATED', 'LAST LOGIN'];
    const users = (await accounts.users.all()).map(showUser);
    printList(users, json, header, (each) => [each.name, each.role, each.created, each.last_login ?? '-']);
  });
}

export function defineToken(token: Command): void {
  const add = token.command('add <name>').description('make an API token, and print it this once');
  withAccounts(add.addOption(roleOption().default('viewer')), async (accounts, actor, { role }, [name = '']) =>
    printLine((await accounts.addToken(actor, name, role)).secret),
  );
  withAccounts(
    token.command('remove <name>').description('remove an API token'),
    async (accounts, actor, _, [name = '']) => {
      await accounts.removeToken(actor, name);
      printLine(`Removed ${name}`);
    },
  );
  const list = token.command('list').description('list the API tokens');
  withAccounts(list.option(...JSON_FLAG), async (accounts, _, { json }) => {
    const header = ['NAME', 'ROLE', 'CREATED', 'BY', 'LAST USED'];
    const tokens = (await accounts.tokens.all()).map(showToken);
    printList(tokens, json, header, (one) => [one.name, one.role, one.created, one.created_by, one.last_used ?? '-']);
  });
}
