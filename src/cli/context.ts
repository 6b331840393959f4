import { resolve } from 'node:path';
import { type FolderFlags, type Folders, findFolders } from '../base/folders.ts';
import { becomeServiceUser } from './service-user.ts';

/** The flags that every command takes. */
export interface CommonFlags extends FolderFlags {
  host?: string;
  hostRoot?: string;
}

export interface Context {
  folders: Folders;
  /** The name given with `--host`, in lower case. */
  host?: string;
  hostRoot: string;
}

/** A command's folders and host. Keeps the caller's user, so it suits only commands that do not touch the state. */
export function callerContext(flags: CommonFlags): Context {
  return { folders: findFolders(flags), host: flags.host?.toLowerCase(), hostRoot: resolve(flags.hostRoot ?? '/') };
}

/** A command's folders and host. When run as root on the service's state, switches to the service's user. */
export async function serviceContext(flags: CommonFlags): Promise<Context> {
  const context = callerContext(flags);
  await becomeServiceUser(context.folders);
  return context;
}

/** Like `serviceContext`, but does not fail for a user who cannot read the state. */
export async function bestEffortContext(flags: CommonFlags): Promise<Context> {
  return process.getuid?.() === 0 ? serviceContext(flags) : callerContext(flags);
}
