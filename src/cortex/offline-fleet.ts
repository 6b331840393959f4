import type { Folders } from '../base/folders.ts';
import { storeEventLogger } from '../service/store-events.ts';
import { EmbeddedStorage } from '../store/cortex/embedded/storage.ts';
import { Replica } from '../store/cortex/replica.ts';
import { lockState } from '../store/lock.ts';
import type { Fleet } from './fleet.ts';
import { openIntake } from './intake/intake.ts';
import { Accounts } from './logins/accounts.ts';
import { connectDatabase, databaseOf, STDERR_LOG } from './open-storage.ts';

/** Opens the fleet of a stopped cortex, so that a credential can be revoked before the next start. */
export async function withOfflineFleet<Answer>(
  folders: Folders,
  use: (fleet: Fleet, accounts: Accounts) => Answer | Promise<Answer>,
): Promise<Answer> {
  const database = databaseOf(folders);
  const unlock = database ? undefined : lockState(folders.state);
  const storage = database
    ? await connectDatabase(folders.state, database)
    : EmbeddedStorage.inThisThread(folders.state, storeEventLogger(STDERR_LOG));
  try {
    const replica = new Replica(storage);
    const { fleet } = openIntake({ replica, log: STDERR_LOG, settings: () => ({ maxSeriesPerHost: 0 }) });
    await replica.sync();
    const answer = await use(fleet, new Accounts(storage.accounts));
    await replica.flush();
    return answer;
  } finally {
    await storage.close();
    unlock?.();
  }
}
