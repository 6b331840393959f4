import { chownSync, existsSync, mkdirSync } from 'node:fs';
import { type Folders, SERVICE_FOLDERS } from '../../base/folders.ts';
import type { Account } from '../../system/host/accounts.ts';

/** systemd makes these at the first start, but a command may need them sooner. */
export function makeDataFolders({ uid, gid }: Account, { state, logs }: Folders = SERVICE_FOLDERS): void {
  for (const folder of [state, logs].filter((path) => !existsSync(path))) {
    mkdirSync(folder, { mode: 0o750 });
    chownSync(folder, uid, gid);
  }
}
