import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, lchownSync, mkdirSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileNameOf } from '../../model/run-units.ts';
import { type Account, withRightsOf } from '../../system/host/accounts.ts';
import { removeFolder } from '../../system/process/remove-folder.ts';
import { makeTemporaryFolder } from '../../system/process/temporary-folder.ts';

/** The temporary folders of one attempt. Root makes and removes them with only the account's rights. */
export class RunFolders {
  readonly #account: Account | undefined;
  readonly #owner: string | undefined;
  readonly #made: string[] = [];

  /** `owner` is the state folder of the agent that is to remove them after a crash. */
  constructor(account: Account | undefined, owner: string | undefined) {
    this.#account = account;
    this.#owner = owner;
  }

  make(): string {
    const folder = withRightsOf(this.#account, () => makeTemporaryFolder(this.#owner));
    this.#made.push(folder);
    return folder;
  }

  async remove(): Promise<void> {
    for (const folder of this.#made) await (this.#account ? removeAs(this.#account, folder) : removeFolder(folder));
  }
}

async function removeAs(account: Account, folder: string): Promise<void> {
  try {
    withRightsOf(account, () => rmdirSync(folder));
  } catch {
    const { uid, gid } = account;
    const script = '[ -L "$1" ] || chmod -R u+rwX "$1"; rm -rf --one-file-system "$1"';
    const env = { PATH: '/usr/bin:/bin' };
    const rm = spawn('/bin/sh', ['-c', script, 'sh', folder], { uid, gid, env, cwd: '/', stdio: 'ignore' });
    await once(rm, 'exit').catch(() => {});
  }
}

/**
 * The folder that a probe with `user:` keeps between runs. It is below a folder of root's, because the agent's user
 * could change anything in the agent's state folder.
 */
export function userStateFolder(rootsFolder: string, probe: string, { uid, gid }: Account): string {
  const folder = join(rootsFolder, 'state', `${uid}`, fileNameOf(probe));
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const parent of [rootsFolder, join(rootsFolder, 'state'), dirname(folder)]) chmodSync(parent, 0o755);
    lchownSync(folder, uid, gid);
  } catch {
    // Most runs keep nothing, and a full or read-only disk must not stop those.
  }
  return folder;
}
