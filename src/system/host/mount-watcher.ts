import { createRequire } from 'node:module';
import type * as Threads from 'node:worker_threads';

const [STARTING, IDLE, ASKING] = [0, 1, 2];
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

/** A thread that tries a path ahead of the caller, who waits for it without giving up control. */
export class MountWatcher {
  readonly #state = new Int32Array(new SharedArrayBuffer(4));
  readonly #worker: Threads.Worker;

  /** Throws when the host has no thread to spare. */
  constructor() {
    const { Worker }: typeof Threads = createRequire(import.meta.url)('node:worker_threads');
    this.#worker = new Worker(WORKER, { eval: true, execArgv: [], env: {}, workerData: this.#state });
    this.#worker.on('error', () => {}).unref();
    if (Atomics.wait(this.#state, 0, STARTING, START_WAIT_MS) !== 'timed-out') return;
    this.dismiss();
    throw new Error('the thread did not start');
  }

  get isStuck(): boolean {
    return Atomics.load(this.#state, 0) === ASKING;
  }

  /** Whether the file system answered in time. An error is an answer. */
  tries(path: string, patienceMs: number): boolean {
    Atomics.store(this.#state, 0, ASKING);
    this.#worker.postMessage(path);
    const deadline = performance.now() + patienceMs;
    // The wake-up for the answer before may come only now.
    while (this.isStuck && performance.now() < deadline) {
      Atomics.wait(this.#state, 0, ASKING, deadline - performance.now());
    }
    return !this.isStuck;
  }

  dismiss(): void {
    void this.#worker.terminate();
  }
}
