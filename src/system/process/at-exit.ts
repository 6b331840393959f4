import { rmSync } from 'node:fs';
import { listTemporaryFolders } from './temporary-folder.ts';
import { kill, type ListProcesses } from './terminate.ts';

const running = new Set<ListProcesses>();

/** Covers a crash, or an exit in the middle of a run, until the function that it returns is called. */
export function killAtExit(survey: ListProcesses): () => void {
  if (running.size === 0) process.on('exit', killAll);
  running.add(survey);
  return () => {
    running.delete(survey);
    if (running.size === 0) process.off('exit', killAll);
  };
}

function killAll(): void {
  for (const survey of running) kill(survey());
  // The daemon's folders go at its next start, but nothing comes after a `once`.
  for (const folder of listTemporaryFolders(undefined)) {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // There is no time left to do it by force.
    }
  }
}
