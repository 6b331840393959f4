import { userInfo } from 'node:os';
import type { Command } from 'commander';
import { makeCortexFolders } from '../../admin/install/cortex.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import { CORTEX_FOLDERS, type Folders, findFolders } from '../../base/folders.ts';
import type { Actor } from '../../cortex/logins/accounts.ts';
import { isCortexState } from '../../service/state-folder.ts';
import { becomeServiceUser } from '../service-user.ts';

/** The cortex's folders, from the flags that `cortex` takes for all its commands. */
export function foldersOf(command: Command): Folders {
  return findFolders(command.optsWithGlobals(), process.env, CORTEX_FOLDERS);
}

/** For a command that may be the first to use the state, which must then belong to the service's user. */
export function newFoldersOf(command: Command): Folders {
  const folders = foldersOf(command);
  if (folders.state === CORTEX_FOLDERS.state && process.getuid?.() === 0) makeCortexFolders();
  return folders;
}

/** For a command that changes a cortex's state. When run as root, switches to the owner of that state. */
export async function openCortexState(command: Command): Promise<{ folders: Folders; actor: Actor }> {
  const folders = foldersOf(command);
  const actor = commandActor();
  await becomeServiceUser(folders);
  // A cortex that is yet to start on a database has nothing in its state folder.
  if (!isCortexState(folders.state) && (await import('../../cortex/open-storage.ts')).databaseOf(folders) === undefined)
    requireCortex(folders);
  return { folders, actor };
}

export function requireCortex({ state }: Folders): void {
  if (isCortexState(state)) return;
  const message = `${state} holds no cortex; run "probe-agent cortex init", or name its folder with --state`;
  throw new UserError(message, EXIT.usage);
}

export function commandActor(): Actor {
  try {
    return { who: `shell:${process.env.SUDO_USER ?? userInfo().username}` };
  } catch {
    // A container may run under a uid that has no name.
    return { who: `shell:${process.getuid?.()}` };
  }
}
