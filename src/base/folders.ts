import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** This code is in dist/, or is src/base/folders.ts itself when a test imports it. */
const UP_TO_ROOT = import.meta.url.endsWith('.ts') ? '../..' : '..';

/** The folder that holds dist/, etc/, lib/ and systemd/. Node has resolved any symlink to the program. */
export const INSTALL_ROOT: string = resolve(fileURLToPath(new URL(UP_TO_ROOT, import.meta.url)));

export const SERVICE_USER = 'probe-agent';

export const SERVICE_FOLDERS: Folders = {
  kit: '/etc/probe-agent',
  state: '/var/lib/probe-agent',
  logs: '/var/log/probe-agent',
};

export const CORTEX_FOLDERS: Folders = {
  kit: SERVICE_FOLDERS.kit,
  state: '/var/lib/probe-cortex',
  logs: '/var/log/probe-cortex',
};

/** Absolute paths. */
export interface Folders {
  kit: string;
  state: string;
  logs: string;
}

export interface FolderFlags {
  config?: string;
  state?: string;
  logs?: string;
}

/** Each folder comes from its flag, else from systemd's variable, else from where the kit was found. */
export function findFolders(
  flags: FolderFlags,
  env: NodeJS.ProcessEnv = process.env,
  service: Folders = SERVICE_FOLDERS,
): Folders {
  const kit = resolve(flags.config ?? first(env.CONFIGURATION_DIRECTORY) ?? defaultKit());
  const isService = kit === service.kit;
  const state = resolve(
    flags.state ??
      first(env.STATE_DIRECTORY) ??
      (isService ? service.state : join(ownStates(env), basename(service.state))),
  );
  const logs = resolve(flags.logs ?? first(env.LOGS_DIRECTORY) ?? (isService ? service.logs : join(state, 'logs')));
  return { kit, state, logs };
}

function defaultKit(): string {
  return existsSync(SERVICE_FOLDERS.kit) ? SERVICE_FOLDERS.kit : join(INSTALL_ROOT, 'etc');
}

function ownStates({ XDG_STATE_HOME: base }: NodeJS.ProcessEnv): string {
  return base !== undefined && isAbsolute(base) ? base : join(homedir(), '.local/state');
}

/** systemd joins the folders with colons when a unit names several. */
function first(folders: string | undefined): string | undefined {
  return folders?.split(':')[0] || undefined;
}
