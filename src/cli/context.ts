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

/** Where a command works. It keeps the caller's rights, so it suits only commands that leave the state alone. */
export function callerContext(flags: CommonFlags): Context {
  return { folders: findFolders(flags), host: flags.host?.toLowerCase(), hostRoot: resolve(flags.hostRoot ?? '/') };
}

/** Where a command works. Run as root on the service's state, it goes on as the service's user. */
export async function serviceContext(flags: CommonFlags): Promise<Context> {
  const context = callerContext(flags);
  await becomeServiceUser(context.folders);
  return context;
}

/** As `serviceContext`, for a command that is also of use to someone who may not read the state. */
export async function bestEffortContext(flags: CommonFlags): Promise<Context> {
  return process.getuid?.() === 0 ? serviceContext(flags) : callerContext(flags);
}
