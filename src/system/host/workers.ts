import fs from 'node:fs';
import { createRequire } from 'node:module';
import type * as Threads from 'node:worker_threads';

/** The file system calls that may be made on a lane, with what each answers. All of it survives a copy between threads. */
export interface Answers {
  statfs: Pick<fs.StatsFs, 'bsize' | 'blocks' | 'bfree' | 'bavail' | 'files' | 'ffree'>;
  lstat: Pick<fs.Stats, 'mode' | 'size' | 'mtimeMs'>;
  /** The names in a folder, and no more of them once they pass MOST_NAMES. */
  list: string[];
  readlink: string;
  readFile: Uint8Array;
}

export type Operation = keyof Answers;

export type Reply<Value = unknown> = { kind: 'answered'; value: Value } | { kind: 'refused'; code: string };

/** A thread that makes one call at a time. */
export interface Lane {
  call: (operation: Operation, path: string, done: (reply: Reply) => void) => void;
  close: () => void;
}

export const MOST_NAMES = 100_000;

type Callback = (error: NodeJS.ErrnoException | null, value?: unknown) => void;

async function list(path: string): Promise<string[]> {
  const names: string[] = [];
  for await (const { name } of await fs.promises.opendir(path, { bufferSize: 512 })) {
    if (names.push(name) > MOST_NAMES) break;
  }
  return names;
}

/** One thread of Node's own pool, which costs nothing to start. */
export function poolLane(): Lane {
  return {
    call: (operation, path, done) => {
      const reply: Callback = (error, value) =>
        done(error ? { kind: 'refused', code: error.code ?? 'EIO' } : { kind: 'answered', value });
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
    for (let entry; names.length <= ${MOST_NAMES} && (entry = folder.readSync()); ) names.push(entry.name);
    return names;
  } finally {
    folder.closeSync();
  }
}
parentPort.on('message', ([operation, path]) => {
  try {
    parentPort.postMessage({ kind: 'answered', value: (operation === 'list' ? list : fs[operation + 'Sync'])(path) });
  } catch (error) {
    parentPort.postMessage({ kind: 'refused', code: error.code ?? 'EIO' });
  }
});`;

/** A thread of its own, which costs some megabytes. Rejects when the host has no thread to spare. */
export async function workerLane(): Promise<Lane> {
  const { Worker }: typeof Threads = createRequire(import.meta.url)('node:worker_threads');
  const worker = new Worker(WORKER, { eval: true, execArgv: [], env: {} });
  await new Promise((resolve, reject) => worker.once('online', resolve).on('error', reject));
  let answer: (reply: Reply) => void;
  worker.on('message', (reply: Reply) => answer(reply)).unref();
  return {
    call: (operation, path, done) => {
      answer = done;
      worker.postMessage([operation, path]);
    },
    close: () => void worker.terminate(),
  };
}
