import { printable } from '../base/text/printable.ts';
import { lockState } from '../store/lock.ts';
import { Store } from '../store/store.ts';
import type { Fleet } from './fleet.ts';
import { openIntake } from './intake/intake.ts';

/** Opens the fleet of a stopped cortex, so that a credential can be revoked before the next start. */
export function withOfflineFleet<Answer>(stateDir: string, use: (fleet: Fleet) => Answer): Answer {
  const warn = (message: string): void => void process.stderr.write(`${printable(message)}\n`);
  const unlock = lockState(stateDir);
  const store = Store.open(stateDir, ({ message }) => warn(message));
  try {
    const log = { write: (_: string, __: string, message: string): void => warn(message) };
    const { fleet } = openIntake({
      stateDir,
      store,
      commit: () => store.commit(),
      log,
      settings: () => ({ maxSeriesPerHost: 0 }),
    });
    return use(fleet);
  } finally {
    store.close();
    unlock();
  }
}
