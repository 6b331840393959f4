import { shorten } from '../base/text/printable.ts';
import type { Fleet } from './fleet.ts';
import type { Accounts, Actor } from './logins/accounts.ts';
import { findHost } from './views/context.ts';

export type HostAction = { host: string } & (
  | { kind: 'revoke' | 'release' | 'retire' }
  | { kind: 'allow'; hosts: string[] }
);

/** Changes what a host may do, and records who did. */
export async function actOnHost(fleet: Fleet, accounts: Accounts, actor: Actor, action: HostAction): Promise<void> {
  const { name } = findHost({ fleet }, action.host);
  if (action.kind === 'allow') {
    const auditEntry = {
      action: 'allow collector',
      target: name,
      detail: shorten(action.hosts.join(' ') || 'no hosts', 1000),
    };
    await accounts.record(actor, auditEntry, () => fleet.allowCollector(name, action.hosts));
  } else {
    await accounts.record(actor, { action: `${action.kind} host`, target: name }, () => fleet[action.kind](name));
  }
}
