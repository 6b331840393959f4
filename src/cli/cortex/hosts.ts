import type { Command } from 'commander';
import { askForHostAction } from '../../cortex/commands.ts';
import type { HostAction } from '../../cortex/host-actions.ts';
import { printable } from '../../text/printable.ts';
import { printLine } from '../output.ts';
import { enterState } from './context.ts';

const ACTIONS = {
  revoke: ["end a host's credential; its name stays taken", 'is revoked; "cortex host release" lets it join again'],
  release: [
    'let the next agent that joins under this name have it',
    'is released to the next agent that joins under that name',
  ],
  retire: ['stop watching a host, and revoke its credential', 'is retired; its history stays'],
} as const;

export function defineHost(command: Command): void {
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
  const { folders, actor } = await enterState(command);
  if (!(await askForHostAction(folders.state, actor, action))) {
    (await import('../../cortex/at-rest.ts')).actAtRest(folders.state, actor, action);
  }
  printLine(printable(`${action.host} ${outcome}`));
}
