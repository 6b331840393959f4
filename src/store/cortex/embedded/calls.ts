// How the main thread calls an `EmbeddedBackend`, in a worker thread or in its own.
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { errorCode, errorMessage, UserError } from '../../../base/errors.ts';
import { INSTALL_ROOT } from '../../../base/folders.ts';
import type { StoreEvent } from '../../health.ts';
import { StatementError, StorageError } from '../sql.ts';
import { WORKER_OPTIONS } from '../worker-options.ts';
import type { EmbeddedBackend } from './backend.ts';

export type Method = Exclude<keyof EmbeddedBackend, 'store'>;

export type Call = <Name extends Method>(
  method: Name,
  ...args: Parameters<EmbeddedBackend[Name]>
) => Promise<Awaited<ReturnType<EmbeddedBackend[Name]>>>;

export interface Request {
  id: number;
  method: Method;
  args: unknown[];
}

/** An error loses its class and its code on the way between threads. */
export interface SentError {
  kind: 'storage' | 'statement' | 'user' | 'other';
  message: string;
  code?: string;
  exitCode?: number;
  stack?: string;
}

export type Reply = { id: number; value?: unknown; error?: SentError } | { event: StoreEvent };

export function callsTo(backend: EmbeddedBackend): Call {
  return async (method, ...args) => Reflect.apply(backend[method], backend, args);
}

/** If the thread dies, its error is uncaught, and so ends the process. */
export function callsToWorker(stateDir: string, onEvent: (event: StoreEvent) => void): Call {
  const worker = new Worker(join(INSTALL_ROOT, 'dist', 'task-cortex-store.js'), {
    ...WORKER_OPTIONS,
    workerData: stateDir,
  });
  const pending = new Map<number, { resolve: (value: never) => void; reject: (error: Error) => void }>();
  let lastId = 0;
  worker.on('message', (reply: Reply) => {
    if ('event' in reply) return onEvent(reply.event);
    const call = pending.get(reply.id);
    pending.delete(reply.id);
    return reply.error ? call?.reject(receivedError(reply.error)) : call?.resolve(reply.value as never);
  });
  return (method, ...args) =>
    new Promise<never>((resolve, reject) => {
      worker.postMessage({ id: ++lastId, method, args } satisfies Request);
      pending.set(lastId, { resolve, reject });
    });
}

export function sentError(error: unknown): SentError {
  const message = errorMessage(error);
  if (error instanceof StorageError) return { kind: 'storage', message };
  if (error instanceof StatementError) return { kind: 'statement', message };
  if (error instanceof UserError) return { kind: 'user', message, exitCode: error.exitCode };
  return { kind: 'other', message, code: errorCode(error), stack: (error as Error | undefined)?.stack };
}

function receivedError({ kind, message, code, exitCode, stack }: SentError): Error {
  if (kind === 'storage') return new StorageError(message);
  if (kind === 'statement') return new StatementError(message);
  return kind === 'user' ? new UserError(message, exitCode) : Object.assign(new Error(message), { code, stack });
}
