import type { Command } from 'commander';
import type { Folders } from '../../base/folders.ts';
import { printable } from '../../base/text/printable.ts';
import { askForHostAction, askForHostList } from '../../cortex/commands.ts';
import type { Fleet } from '../../cortex/fleet.ts';
import { actOnHost, type HostAction } from '../../cortex/host-actions.ts';
import { listHosts } from '../../cortex/host-list.ts';
import type { Accounts } from '../../cortex/logins/accounts.ts';
import { printLine, printList } from '../output.ts';
import { JSON_FLAG } from './accounts.ts';
import { openCortexState } from './context.ts';

const ACTIONS = {
  revoke: ["revoke a host's credential; its name stays taken", 'is revoked; "cortex host release" lets it join again'],
  release: [
    'free the name for the next agent that joins with it',
    'is released to the next agent that joins under that name',
  ],
  retire: ['stop watching a host, and revoke its credential', 'is retired; its history stays'],
} as const;

export function defineHost(command: Command): void {
  command
    .command('list')
    .description('list the hosts, with the retired ones')
    .option(...JSON_FLAG)
    .action(list);
  for (const kind of ['revoke', 'release', 'retire'] as const) {
    const [description, outcome] = ACTIONS[kind];
    command
      .command(`${kind} <host>`)
      .description(description)
      .action((host: string) => act(command, { kind, host }, outcome));
  }
  command
    .command('allow <collector> [hosts...]')
    .description('set the names, or patterns with *, that a collector may report for')
    .action((host: string, hosts: string[]) =>
      act(command, { kind: 'allow', host, hosts }, `may report for ${hosts.join(', ') || 'no other host'}`),
    );
}

async function act(command: Command, action: HostAction, outcome: string): Promise<void> {
  const { folders, actor } = await openCortexState(command);
  if (!(await askForHostAction(folders.state, actor, action))) {
    await atRest(folders, (fleet, accounts) => actOnHost(fleet, accounts, actor, action));
  }
  printLine(printable(`${action.host} ${outcome}`));
}

async function list({ json }: { json?: boolean }, command: Command): Promise<void> {
  const { folders } = await openCortexState(command);
  const hosts = (await askForHostList(folders.state)) ?? (await atRest(folders, listHosts));
  printList(hosts, json, ['NAME', 'STATE', 'LAST CONTACT', 'FROM', 'VERSION', 'KIT'], (host) => {
    const from = host.collector ? `through ${host.collector}` : host.address;
    return [host.name, host.state, host.last_contact, from, host.agent_version, host.kit_id].map((cell) => cell ?? '-');
  });
}

/** For when the cortex is stopped. Imported on demand, because it loads all the ingest code. */
async function atRest<Answer>(
  folders: Folders,
  use: (fleet: Fleet, accounts: Accounts) => Answer | Promise<Answer>,
): Promise<Answer> {
  return (await import('../../cortex/offline-fleet.ts')).withOfflineFleet(folders, use);
}
