import { rmSync } from 'node:fs';
import { listTemporaryFolders } from './temporary-folder.ts';
import { kill, type ListProcesses } from './terminate.ts';

const running = new Set<ListProcesses>();
let isListening = false;

/** Kills a run's processes if the agent exits or crashes. Call the returned function when the run has ended. */
export function killAtExit(listProcesses: ListProcesses): () => void {
  if (!isListening) process.on('exit', killAll);
  isListening = true;
  running.add(listProcesses);
  return () => running.delete(listProcesses);
}

function killAll(): void {
  if (running.size === 0) return;
  for (const listProcesses of running) kill(listProcesses());
  // The daemon's folders are removed at its next start, but those of `once` must be removed now.
  for (const folder of listTemporaryFolders(undefined)) {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // The process is exiting, so it cannot start `rm` to try harder.
    }
  }
}
