import { accessSync, constants, mkdirSync, statSync } from 'node:fs';
import type { Folders } from '../base/folders.ts';

/**
 * Returns a check for a folder that systemd made and that has since been deleted or replaced, so that the agent cannot
 * write to it. The sandbox mounts these folders when the service starts, so only a restart restores access.
 */
export function watchServiceFolders({ state, logs }: Folders, env: NodeJS.ProcessEnv): () => string | undefined {
  const granted = env.NOTIFY_SOCKET === undefined ? [] : [env.STATE_DIRECTORY, env.LOGS_DIRECTORY];
  const atStart = [state, logs].filter((path) => granted.includes(path)).map((path) => ({ path, id: identity(path) }));
  return () => atStart.find(({ path, id }) => identity(path) !== id && !canBeUsed(path))?.path;
}

/** A new folder may get the old one's inode. */
function identity(path: string): string | undefined {
  try {
    const { dev, ino, birthtimeMs } = statSync(path);
    return `${dev} ${ino} ${birthtimeMs}`;
  } catch {
    return undefined;
  }
}

function canBeUsed(path: string): boolean {
  try {
    mkdirSync(path, { recursive: true, mode: 0o750 });
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
