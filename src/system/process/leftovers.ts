import { ownerTag, tagOf } from './mark.ts';
import { type ProcessEntry, readEntry, readMark } from './process-table.ts';
import { searchAll } from './process-tree.ts';
import { removeFolder } from './remove-folder.ts';
import { listTemporaryFolders } from './temporary-folder.ts';
import { terminate } from './terminate.ts';

const KILL_AFTER_MS = 1000;

/**
 * Ends the scripts that a killed agent on this state left running, removes their temporary folders, and answers
 * with the number of processes that it found. Call it while holding the state's lock, before the first run.
 */
export async function endLeftovers(stateDir: string): Promise<number> {
  const tag = ownerTag(stateDir);
  const seen = new Map<number, number>();
  // A script may have been what started this agent again, and then the agent bears its mark.
  const ownSession = readEntry(process.pid)?.session;
  const isLeftover = (entry: ProcessEntry): boolean =>
    seen.get(entry.pid) === entry.started || tagOf(readMark(entry) ?? 0) === tag;
  const listProcesses = (): ProcessEntry[] => {
    const found = searchAll(isLeftover).filter(({ state, session }) => state !== 'Z' && session !== ownSession);
    for (const { pid, started } of found) seen.set(pid, started);
    return found;
  };
  const count = listProcesses().length;
  if (count > 0) await terminate(listProcesses, KILL_AFTER_MS);
  for (const folder of listTemporaryFolders(stateDir)) await removeFolder(folder);
  return count;
}
