import { resolve } from 'node:path';
import { type FolderFlags, type Folders, findFolders } from '../base/folders.ts';
import { databaseKit } from '../service/state-folder.ts';
import type { Selection } from '../store/cortex/postgres/local-copy.ts';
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
  /** The state folder that the user named, while `folders` has a temporary copy of a database. */
  namedState?: string;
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

/** Like `serviceContext`, for a command that only reads the store. On a cortex with a database it reads a copy of what `needs` names. */
export async function readerContext(flags: CommonFlags, needs: Omit<Selection, 'host'> = {}): Promise<Context> {
  const context = await serviceContext(flags);
  const kit = databaseKit(context.folders.state);
  if (kit === undefined) return context;
  const { localCopy } = await import('./cortex/local-copy.ts');
  // Such a command is refused without a host, so the whole fleet's results are never copied.
  const withResults = needs.withResults && context.host !== undefined;
  return {
    ...context,
    namedState: context.folders.state,
    folders: await localCopy({ ...context.folders, kit }, { ...needs, withResults, host: context.host }),
  };
}

/** Like `serviceContext`, but does not fail for a user who cannot read the state. */
export async function bestEffortContext(flags: CommonFlags): Promise<Context> {
  return process.getuid?.() === 0 ? serviceContext(flags) : callerContext(flags);
}
