import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdirSync } from 'node:fs';
import { type Folders, SERVICE_FOLDERS } from '../../base/folders.ts';

export interface Account {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

/** Asks getent, since a user may come from LDAP as well as from /etc/passwd. */
export function findAccount(user: string | number): Account | undefined {
  try {
    const entry = execFileSync('getent', ['passwd', `${user}`], { encoding: 'utf8', stdio: 'pipe' });
    const [name = '', , uid, gid, , home = '/'] = entry.split(':');
    return { name, uid: Number(uid), gid: Number(gid), home };
  } catch {
    return undefined;
  }
}

/** systemd makes these at the first start, but a command may need them sooner. */
export function makeDataFolders({ uid, gid }: Account, { state, logs }: Folders = SERVICE_FOLDERS): void {
  for (const folder of [state, logs].filter((path) => !existsSync(path))) {
    mkdirSync(folder, { mode: 0o750 });
    chownSync(folder, uid, gid);
  }
}
