import { statSync } from 'node:fs';
import type { Folders } from '../folders.ts';

/** Gives up root for the owner of the state folder, so as to see what the service sees and leave no file of root's. */
export async function becomeServiceUser(folders: Folders): Promise<void> {
  if (process.getuid?.() !== 0) return;
  const owner = statSync(folders.state, { throwIfNoEntry: false });
  if (owner === undefined || owner.uid === 0) return;
  process.setgroups?.([]);
  process.setgid?.(owner.gid);
  process.setuid?.(owner.uid);
}
