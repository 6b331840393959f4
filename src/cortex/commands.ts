import { EXIT, UserError } from '../base/errors.ts';
import { VERSION } from '../base/version.ts';
import { askDaemon, type Control, type Health, serveControl } from '../service/control.ts';
import type { HostAction } from './host-actions.ts';
import type { ListedHost } from './host-list.ts';
import type { Actor } from './logins/accounts.ts';

/** What commands can ask of a running cortex. */
export interface Commands {
  troubles(): Pick<Health, 'kitErrors' | 'storeTrouble' | 'outputs'>;
  /** Gives what is wrong with the settings. */
  reload(): string[];
  actOnHost(actor: Actor, action: HostAction): void;
  roll(): ListedHost[];
}

interface CortexControl extends Control {
  host: (input: { actor: Actor; action: HostAction }) => Promise<true>;
  roll: () => Promise<ListedHost[]>;
}

/** On the same socket as an agent's, so that `status` and `reload` work on a cortex's state. */
export function serveCommands(stateDir: string, commands: Commands): Promise<() => void> {
  const started = new Date().toISOString();
  const control: CortexControl = {
    health: async () => ({ pid: process.pid, version: VERSION, started, ...commands.troubles() }),
    reload: async () => {
      const errors = commands.reload();
      if (errors.length > 0)
        throw new UserError([...errors, 'The cortex goes on with its running settings.'].join('\n'), EXIT.kit);
      return { probes: 0 };
    },
    trigger: async () => {
      throw new UserError(
        `${stateDir} is a cortex's, which runs no probes; use "Run now" on the host's page`,
        EXIT.usage,
      );
    },
    host: async ({ actor, action }) => {
      commands.actOnHost(actor, action);
      return true;
    },
    roll: async () => commands.roll(),
  };
  return serveControl(stateDir, control);
}

/** False if no cortex is running. */
export async function askForHostAction(stateDir: string, actor: Actor, action: HostAction): Promise<boolean> {
  return (await askDaemon(stateDir, 'host' as keyof Control, { actor, action })) !== undefined;
}

/** Undefined if no cortex is running. */
export async function askForHostList(stateDir: string): Promise<ListedHost[] | undefined> {
  return (await askDaemon(stateDir, 'roll' as keyof Control, {})) as ListedHost[] | undefined;
}
