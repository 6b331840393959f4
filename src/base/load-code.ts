import { closeSync, openSync } from 'node:fs';
import { errorCode } from './errors.ts';

/** Node opens all the files that a chunk imports at once. */
const DESCRIPTORS_NEEDED = 24;
const TRANSIENT_ERRORS = new Set(['EMFILE', 'ENFILE', 'ENOMEM', 'EIO']);

const loads = new Map<string, Promise<unknown>>();

/**
 * The build puts this around each `await import()` of our own code. Node caches a failed import permanently, so one
 * that was tried with no descriptor free would break its probe or channel until the next start.
 */
export function loadCode(name: string, load: () => Promise<unknown>): Promise<unknown> {
  let loading = loads.get(name);
  if (loading === undefined) {
    requireDescriptors();
    loading = load().catch(crashIfTransient);
    loads.set(name, loading);
  }
  return loading;
}

function requireDescriptors(): void {
  const opened: number[] = [];
  try {
    while (opened.length < DESCRIPTORS_NEEDED) opened.push(openSync('/dev/null', 'r'));
  } catch (error) {
    const code = errorCode(error);
    if (code === 'EMFILE' || code === 'ENFILE') {
      throw Object.assign(new Error('there are too few free file descriptors to load its code'), { code });
    }
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

/** Only a new process can try again. A daemon exits on this event, and systemd restarts it. */
function crashIfTransient(error: unknown): never {
  if (TRANSIENT_ERRORS.has(errorCode(error) ?? '')) process.emit('uncaughtException', error as Error);
  throw error;
}
