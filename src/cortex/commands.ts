import type { Explanation } from '../alerting/explain.ts';
import type { Alert, ProbeRef } from '../model/alert.ts';
import { askDaemon, type Control } from '../service/control.ts';
import type { HostAction } from './host-actions.ts';
import type { ListedHost } from './host-list.ts';
import type { Actor } from './logins/accounts.ts';
import type { AcknowledgeRequest } from './watch/on-call.ts';

/** What commands can ask of a running cortex. It extends an agent's, so that `status` and `reload` work on both. */
export interface CortexControl extends Control {
  host: (input: { actor: Actor; action: HostAction }) => Promise<true>;
  acknowledge: (input: AcknowledgeRequest) => Promise<Alert[]>;
  explain: (input: ProbeRef) => Promise<Explanation>;
  /** Lists the hosts. A command may be newer than the running cortex, so the request keeps its released name. */
  roll: () => Promise<ListedHost[]>;
}

/** False if no cortex is running. */
export async function askForHostAction(stateDir: string, actor: Actor, action: HostAction): Promise<boolean> {
  return (await askDaemon(stateDir, 'host' as keyof Control, { actor, action })) !== undefined;
}

/** Undefined if no cortex is running. */
export async function askForHostList(stateDir: string): Promise<ListedHost[] | undefined> {
  return (await askDaemon(stateDir, 'roll' as keyof Control, {})) as ListedHost[] | undefined;
}
