import fs from 'node:fs';
import { createRequire } from 'node:module';
import type * as Threads from 'node:worker_threads';
import type { BlockSizes } from './block-size.ts';

/** The calls that a `FileThread` can make, with what each returns. All of it can be copied between threads. */
export interface FileCallValues {
  statfs: BlockSizes & Pick<fs.StatsFs, 'blocks' | 'bfree' | 'bavail' | 'files' | 'ffree'>;
  lstat: Pick<fs.Stats, 'mode' | 'size' | 'mtimeMs'>;
  /** The names in a folder. Listing stops once they pass MAX_NAMES. */
  list: string[];
  readlink: string;
  readFile: Uint8Array;
}

export type Operation = keyof FileCallValues;

export type FileCallReply<Value = unknown> = { kind: 'ok'; value: Value } | { kind: 'error'; code: string };

/** A thread that makes one call at a time. */
export interface FileThread {
  call: (operation: Operation, path: string, done: (reply: FileCallReply) => void) => void;
  close: () => void;
}

export const MAX_NAMES = 100_000;

type Callback = (error: NodeJS.ErrnoException | null, value?: unknown) => void;

async function list(path: string): Promise<string[]> {
  const names: string[] = [];
  for await (const { name } of await fs.promises.opendir(path, { bufferSize: 512 })) {
    if (names.push(name) > MAX_NAMES) break;
  }
  return names;
}

/** One thread of Node's own pool, which costs nothing to start. */
export function poolThread(): FileThread {
  return {
    call: (operation, path, done) => {
      const reply: Callback = (error, value) =>
        done(error ? { kind: 'error', code: error.code ?? 'EIO' } : { kind: 'ok', value });
      if (operation === 'list') list(path).then((names) => reply(null, names), reply);
      else (fs[operation] as (path: string, reply: Callback) => void)(path, reply);
    },
    close: () => {},
  };
}

const WORKER = `
const fs = process.getBuiltinModule('node:fs');
const { parentPort } = process.getBuiltinModule('node:worker_threads');
function list(path) {
  const [folder, names] = [fs.opendirSync(path), []];
  try {
    for (let entry; names.length <= ${MAX_NAMES} && (entry = folder.readSync()); ) names.push(entry.name);
    return names;
  } finally {
    folder.closeSync();
  }
}
parentPort.on('message', ([operation, path]) => {
  try {
    parentPort.postMessage({ kind: 'ok', value: (operation === 'list' ? list : fs[operation + 'Sync'])(path) });
  } catch (error) {
    parentPort.postMessage({ kind: 'error', code: error.code ?? 'EIO' });
  }
});`;

/** A thread of its own, which costs some megabytes. Rejects when the host has no thread to spare. */
export async function workerThread(): Promise<FileThread> {
  const { Worker }: typeof Threads = createRequire(import.meta.url)('node:worker_threads');
  const worker = new Worker(WORKER, { eval: true, execArgv: [], env: {} });
  await new Promise((resolve, reject) => worker.once('online', resolve).on('error', reject));
  let answer: (reply: FileCallReply) => void;
  worker.on('message', (reply: FileCallReply) => answer(reply)).unref();
  return {
    call: (operation, path, done) => {
      answer = done;
      worker.postMessage([operation, path]);
    },
    close: () => void worker.terminate(),
  };
}
