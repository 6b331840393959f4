import { accessSync, constants, existsSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { INSTALLED } from '../admin/install/layout.ts';
import { EXIT, errorCode, UserError } from '../base/errors.ts';
import { type Folders, INSTALL_ROOT, SERVICE_FOLDERS, SERVICE_USER } from '../base/folders.ts';

/** Node has this call, though its type definitions do not. */
type WithInitgroups = typeof process & { initgroups(user: string, extraGroup: number): void };

/** Switches from root to the state folder's owner, to see what the service sees and create no root-owned files. */
export async function becomeServiceUser({ state }: Folders): Promise<void> {
  if (process.getuid?.() !== 0) {
    if (!isDenied(state)) return;
    throw new UserError(`You may not read ${state}; use sudo, or name another folder with --state`, EXIT.permission);
  }
  const owner = statSync(state, { throwIfNoEntry: false }) ?? (await makeServiceState(state));
  if (owner === undefined || owner.uid === 0) return;

  const account = (await import('../system/host/accounts.ts')).findAccount(owner.uid);
  if (account === undefined) process.setgroups?.([]);
  else {
    (process as WithInitgroups).initgroups(account.name, account.gid);
    Object.assign(process.env, { HOME: account.home, USER: account.name, LOGNAME: account.name });
  }
  process.setgid?.(account?.gid ?? owner.gid);
  process.setuid?.(owner.uid);
  // As in the unit.
  process.umask(0o027);

  // The rest of the program, its native modules and its helper processes are loaded only when needed.
  const hidden = [join(INSTALL_ROOT, 'dist'), process.execPath].find(isDenied);
  if (hidden === undefined) return;
  if (existsSync(INSTALLED.command) && !hidden.startsWith(INSTALLED.releases)) return runInstead(INSTALLED.command);
  const problem = `${state} belongs to ${account?.name ?? `user ${owner.uid}`}, who may not read ${hidden}`;
  throw new UserError(`${problem}; move the program to a folder that is open to that user`, EXIT.permission);
}

async function makeServiceState(state: string): Promise<Stats | undefined> {
  if (state !== SERVICE_FOLDERS.state) return undefined;
  const { findAccount } = await import('../system/host/accounts.ts');
  const { makeDataFolders } = await import('../admin/install/account.ts');
  const account = findAccount(SERVICE_USER);
  if (account === undefined) return undefined;
  makeDataFolders(account);
  return statSync(state);
}

function isDenied(path: string): boolean {
  try {
    accessSync(path, constants.R_OK | constants.X_OK);
    return false;
  } catch (error) {
    return errorCode(error) === 'EACCES';
  }
}

/** Runs this command with another copy of the program, and exits with its status. */
async function runInstead(command: string): Promise<never> {
  const [{ spawn }, os] = await Promise.all([import('node:child_process'), import('node:os')]);
  const child = spawn(command, process.argv.slice(2), { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  return new Promise((_, reject) => {
    child.on('error', reject);
    child.on('exit', (code, signal) => process.exit(signal === null ? code : 128 + os.constants.signals[signal]));
  });
}
