import { accessSync, constants, mkdirSync, statSync } from 'node:fs';
import type { Folders } from '../base/folders.ts';

/**
 * Makes a function that names a folder of systemd's making which was deleted or replaced, and is now closed to the
 * agent. The sandbox opens these folders as it starts, so only a new start gets one back.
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
