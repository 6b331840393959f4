import {
  type FileCallReply,
  type FileCallValues,
  type FileThread,
  type Operation,
  poolThread,
  workerThread,
} from './file-threads.ts';
import { deviceAt } from './mountinfo.ts';

export type FileCallOutcome<Value> =
  | FileCallReply<Value>
  /** The call is still blocked in the kernel. */
  | { kind: 'hung' }
  /** The call started too late or never, because too many others are hung. */
  | { kind: 'not_started' };

interface Call {
  operation: Operation;
  path: string;
  startedAt?: number;
  /** The file system that it is stuck in. */
  device?: string | undefined;
  waiters: Set<Waiter>;
}

interface Waiter {
  hungAfterMs: number;
  deadline: number;
  resolve: (answer: FileCallOutcome<unknown>) => void;
  timer?: NodeJS.Timeout;
}

/** After this long, the calls queued behind a slow one move to another thread. */
const SLOW_CALL_MS = 100;
const MAX_WORKERS = 16;

/**
 * File system calls that may never return, as on a dead NFS server. Nothing can cancel one, and Node's pool has
 * only four threads, so they take turns on one of those. While that one is stuck, workers take its place.
 */
export class BlockingCalls {
  readonly #outstanding = new Map<string, Call>();
  readonly #queue: Call[] = [];
  readonly #pool: FileThread;
  readonly #startWorker: () => Promise<FileThread>;
  #poolIsFree = true;
  #spareWorker: FileThread | undefined;
  #workers = 0;
  #draining = false;

  constructor(pool: FileThread = poolThread(), startWorker: () => Promise<FileThread> = workerThread) {
    this.#pool = pool;
    this.#startWorker = startWorker;
  }

  /** Whether some thread is in a call. */
  get busy(): boolean {
    return !this.#poolIsFree || this.#workers > (this.#spareWorker === undefined ? 0 : 1);
  }

  /**
   * Shares the call if the same one is in progress. `hungAfterMs` counts from when the call entered the kernel, and
   * `withinMs` from now, so it also covers the time in the queue.
   */
  call<Name extends Operation>(
    operation: Name,
    path: string,
    hungAfterMs: number,
    withinMs: number,
  ): Promise<FileCallOutcome<FileCallValues[Name]>> {
    // Node would throw on this path, and the thread would never be released.
    if (path.includes('\0')) return Promise.resolve({ kind: 'error', code: 'EINVAL' });
    return new Promise((resolve) => {
      let call = this.#outstanding.get(operation + path);
      // After `umount -l` and a new mount, the old call is stuck for good and says nothing about the path.
      if (call === undefined || (call.device !== undefined && call.device !== deviceAt(path))) {
        call = { operation, path, waiters: new Set() };
        this.#outstanding.set(operation + path, call);
        this.#queue.push(call);
      }
      const waiter = { hungAfterMs, deadline: performance.now() + withinMs, resolve } as Waiter;
      call.waiters.add(waiter);
      this.#limit(call, waiter);
      if (!this.#draining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    for (let call = this.#queue.shift(); call !== undefined; call = this.#queue.shift()) {
      const thread = await this.#takeThread();
      if (thread === undefined) this.#settle(call, { kind: 'not_started' });
      else await this.#make(call, thread);
    }
    this.#draining = false;
  }

  /** Resolves when the next call may go. */
  #make(call: Call, thread: FileThread): Promise<void> {
    return new Promise((next) => {
      const slowTimer = setTimeout(() => {
        call.device = deviceAt(call.path);
        next();
      }, SLOW_CALL_MS);
      call.startedAt = performance.now();
      for (const waiter of call.waiters) this.#limit(call, waiter);
      thread.call(call.operation, call.path, (reply) => {
        clearTimeout(slowTimer);
        this.#release(thread);
        this.#settle(call, reply);
        next();
      });
    });
  }

  #limit(call: Call, waiter: Waiter): void {
    const hungAt = (call.startedAt ?? Number.POSITIVE_INFINITY) + waiter.hungAfterMs;
    const giveUp = (): void => {
      call.waiters.delete(waiter);
      waiter.resolve({ kind: hungAt <= waiter.deadline ? 'hung' : 'not_started' });
    };
    const left = Math.min(hungAt, waiter.deadline) - performance.now();
    clearTimeout(waiter.timer);
    // After the agent itself was stalled, timers fire before an answer that is already there is collected.
    waiter.timer = setTimeout(() => setImmediate(giveUp), Math.max(0, left));
  }

  #settle(call: Call, answer: FileCallOutcome<unknown>): void {
    const key = call.operation + call.path;
    if (this.#outstanding.get(key) === call) this.#outstanding.delete(key);
    for (const { timer, resolve } of call.waiters) {
      clearTimeout(timer);
      resolve(answer);
    }
  }

  async #takeThread(): Promise<FileThread | undefined> {
    if (this.#poolIsFree) {
      this.#poolIsFree = false;
      return this.#pool;
    }
    const spare = this.#spareWorker;
    this.#spareWorker = undefined;
    if (spare !== undefined || this.#workers === MAX_WORKERS) return spare;
    const started = await this.#startWorker().catch(() => undefined);
    if (started !== undefined) this.#workers++;
    return started;
  }

  #release(thread: FileThread): void {
    const surplus = this.#spareWorker;
    this.#spareWorker = undefined;
    if (surplus !== undefined) this.#closeWorker(surplus);
    if (thread === this.#pool) this.#poolIsFree = true;
    else if (this.#poolIsFree) this.#closeWorker(thread);
    else this.#spareWorker = thread;
  }

  #closeWorker(worker: FileThread): void {
    worker.close();
    this.#workers--;
  }
}

/** There is one pool in a process, so all probes share these. */
export const blockingCalls: BlockingCalls = new BlockingCalls();
