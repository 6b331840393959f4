import { printable } from '../base/text/printable.ts';
import { StoreWriter } from '../service/store-writer.ts';
import { lockState } from '../store/lock.ts';
import type { Fleet } from './fleet.ts';
import { openIntake } from './intake/intake.ts';

/** Opens the fleet of a stopped cortex, so that a credential can be revoked before the next start. */
export function withOfflineFleet<Answer>(stateDir: string, use: (fleet: Fleet) => Answer): Answer {
  const log = {
    write: (_: string, __: string, message: string) => void process.stderr.write(`${printable(message)}\n`),
  };
  const unlock = lockState(stateDir);
  const writer = new StoreWriter({ stateDir, log });
  try {
    const { store, commit } = writer;
    const { fleet } = openIntake({ stateDir, store, commit, log, settings: () => ({ maxSeriesPerHost: 0 }) });
    return use(fleet);
  } finally {
    writer.close();
    unlock();
  }
}
