// The worker thread that runs a cortex's embedded store.
import { parentPort, workerData } from 'node:worker_threads';
import { EmbeddedBackend } from './backend.ts';
import { type Reply, type Request, sentError } from './calls.ts';

const send = (reply: Reply): void => parentPort?.postMessage(reply);
let backend: EmbeddedBackend | undefined;

parentPort?.on('message', async ({ id, method, args }: Request) => {
  try {
    // Opened by the first call, which then gets the error if there is one.
    if (method !== 'close') backend ??= new EmbeddedBackend(workerData, (event) => send({ event }));
    send({ id, value: backend && (await Reflect.apply(backend[method], backend, args)) });
  } catch (error) {
    send({ id, error: sentError(error) });
  }
});
