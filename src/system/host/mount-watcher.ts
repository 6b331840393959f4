import { createRequire } from 'node:module';
import type * as Threads from 'node:worker_threads';

const [STARTING, IDLE, CHECKING] = [0, 1, 2];
const START_WAIT_MS = 5000;

// statfs, because the kernel may answer a stat from its cache while the server is dead.
const WORKER = `
const { statfsSync } = process.getBuiltinModule('node:fs');
const { parentPort, workerData: state } = process.getBuiltinModule('node:worker_threads');
function rest() {
  Atomics.store(state, 0, ${IDLE});
  Atomics.notify(state, 0);
}
parentPort.on('message', (path) => {
  try {
    statfsSync(path);
  } catch {}
  rest();
});
rest();`;

/** A thread that tests whether a path responds, while the caller waits synchronously with a timeout. */
export class MountWatcher {
  readonly #state = new Int32Array(new SharedArrayBuffer(4));
  readonly #worker: Threads.Worker;

  /** Throws when the host has no thread to spare. */
  constructor() {
    const { Worker }: typeof Threads = createRequire(import.meta.url)('node:worker_threads');
    this.#worker = new Worker(WORKER, { eval: true, execArgv: [], env: {}, workerData: this.#state });
    this.#worker.on('error', () => {}).unref();
    if (Atomics.wait(this.#state, 0, STARTING, START_WAIT_MS) !== 'timed-out') return;
    this.close();
    throw new Error('the thread did not start');
  }

  get isStuck(): boolean {
    return Atomics.load(this.#state, 0) === CHECKING;
  }

  /** Whether the file system responded in time. An error counts as a response. */
  responds(path: string, hungAfterMs: number): boolean {
    Atomics.store(this.#state, 0, CHECKING);
    this.#worker.postMessage(path);
    const deadline = performance.now() + hungAfterMs;
    // Loop, because the wake-up for the previous check may arrive late.
    while (this.isStuck && performance.now() < deadline) {
      Atomics.wait(this.#state, 0, CHECKING, deadline - performance.now());
    }
    return !this.isStuck;
  }

  close(): void {
    void this.#worker.terminate();
  }
}
