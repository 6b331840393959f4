import { EXIT, UserError } from '../base/errors.ts';
import type { Service } from '../service/service.ts';
import type { Replica } from '../store/cortex/replica.ts';
import type { Cluster } from './cluster/cluster.ts';
import type { CortexControl } from './commands.ts';
import { actOnHost } from './host-actions.ts';
import { listHosts } from './host-list.ts';
import type { Accounts } from './logins/accounts.ts';
import type { CortexSettings } from './settings.ts';
import type { ViewContext } from './views/context.ts';
import type { Mutes } from './watch/mutes.ts';
import { acknowledgeOnCortex, explainOnCortex, type OnCallParts } from './watch/on-call.ts';

interface ControlParts {
  service: Service;
  stateDir: string;
  replica: Replica;
  cluster: Cluster;
  accounts: Accounts;
  site: ViewContext & { mutes: Mutes };
  settings: () => CortexSettings;
  settingsErrors: () => string[];
  /** Reads the settings again, and returns their errors. */
  reload: () => string[];
}

/** A running cortex's answers to the requests of commands. */
export function cortexControl(parts: ControlParts): CortexControl {
  const { service, stateDir, replica, cluster, accounts, site } = parts;
  const onCallParts = async (): Promise<OnCallParts> => {
    await cluster.refresh();
    return { ...site, accounts, state: replica.state, settings: parts.settings() };
  };
  return {
    health: async () => ({
      ...service.processInfo(),
      kitErrors: parts.settingsErrors(),
      storeTrouble: replica.storage.error,
      outputs: cluster.leader?.outputs.health() ?? [],
      problems: cluster.errors().filter((error) => error.startsWith('Cannot notify')),
    }),
    reload: async () => {
      const errors = parts.reload();
      if (errors.length === 0) return { probes: 0 };
      throw new UserError([...errors, 'The cortex goes on with its running settings.'].join('\n'), EXIT.kit);
    },
    trigger: async () => {
      const advice = `use "Run now" on the host's page`;
      throw new UserError(`${stateDir} is a cortex's, which runs no probes; ${advice}`, EXIT.usage);
    },
    host: async ({ actor, action }) => {
      await cluster.refresh();
      await actOnHost(site.fleet, accounts, actor, action);
      return true;
    },
    channelsTested: async ({ names }) => {
      cluster.leader?.channelsTested(names);
      return true;
    },
    acknowledge: async (request) => acknowledgeOnCortex(await onCallParts(), request),
    explain: async (probe) => explainOnCortex(await onCallParts(), probe),
    roll: async () => {
      await cluster.refresh();
      return listHosts(site.fleet);
    },
  };
}
