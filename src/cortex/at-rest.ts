import { lockState } from '../store/lock.ts';
import { Store } from '../store/store.ts';
import { printable } from '../text/printable.ts';
import { actOnHost, type HostAction } from './host-actions.ts';
import { openIntake } from './intake/intake.ts';
import { Accounts, type Actor } from './logins/accounts.ts';

/** Acts on a host while the cortex is stopped, so that a credential can be revoked before the next start. */
export function actAtRest(stateDir: string, actor: Actor, action: HostAction): void {
  const warn = (message: string): void => void process.stderr.write(`${printable(message)}\n`);
  const unlock = lockState(stateDir);
  const store = Store.open(stateDir, ({ message }) => warn(message));
  try {
    const log = { write: (_: string, __: string, message: string): void => warn(message) };
    const { fleet } = openIntake({ stateDir, store, log, settings: () => ({ maxSeriesPerHost: 0 }) });
    actOnHost(fleet, new Accounts(stateDir), actor, action);
  } finally {
    store.close();
    unlock();
  }
}
