import { printable } from '../base/text/printable.ts';
import { Replica } from '../store/cortex/replica.ts';
import { lockState } from '../store/lock.ts';
import type { Fleet } from './fleet.ts';
import { openIntake } from './intake/intake.ts';
import { Accounts } from './logins/accounts.ts';
import { openStorage } from './open-storage.ts';

/** Opens the fleet of a stopped cortex, so that a credential can be revoked before the next start. */
export async function withOfflineFleet<Answer>(
  stateDir: string,
  use: (fleet: Fleet, accounts: Accounts) => Answer | Promise<Answer>,
): Promise<Answer> {
  const log = {
    write: (_: string, __: string, message: string) => void process.stderr.write(`${printable(message)}\n`),
  };
  const unlock = lockState(stateDir);
  const storage = await openStorage(stateDir, log, false);
  try {
    const replica = new Replica(storage);
    const { fleet } = openIntake({ replica, log, settings: () => ({ maxSeriesPerHost: 0 }) });
    await replica.sync();
    const answer = await use(fleet, new Accounts(storage.accounts));
    await replica.flush();
    return answer;
  } finally {
    await storage.close();
    unlock();
  }
}
