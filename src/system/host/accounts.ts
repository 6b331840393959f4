import { execFileSync } from 'node:child_process';

export interface Account {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

/** Node has `initgroups`, though its type definitions do not. */
type Credentials = Required<typeof process> & { initgroups(user: string, extraGroup: number): void };

export function findAccount(user: string | number): Account | undefined {
  const [name, , uid, gid, , home] = lookUp('passwd', `${user}`);
  return name === undefined ? undefined : { name, uid: Number(uid), gid: Number(gid), home: home || '/' };
}

export function findGroupId(group: string): number | undefined {
  const [, , gid] = lookUp('group', group);
  return gid === undefined ? undefined : Number(gid);
}

/** Has root do synchronous work with only the account's rights to files. Without an account, the work is just done. */
export function withRightsOf<Value>(account: Account | undefined, work: () => Value): Value {
  if (account === undefined || account.uid === 0) return work();
  const self = process as Credentials;
  const [gid, groups] = [self.getegid(), self.getgroups()];
  try {
    self.initgroups(account.name, account.gid);
    self.setegid(account.gid);
    self.seteuid(account.uid);
    return work();
  } finally {
    self.seteuid(0);
    self.setegid(gid);
    self.setgroups(groups);
  }
}

/** Asks getent, since a user may come from LDAP as well as from /etc/passwd. */
function lookUp(database: string, key: string): string[] {
  try {
    return execFileSync('getent', [database, '--', key], { encoding: 'utf8', stdio: 'pipe' }).split(':');
  } catch {
    return [];
  }
}
