import { DEFAULT_JOB_CONCURRENCY } from '../../model/config.ts';
import type { Readiness } from './dependencies.ts';

/** What one run needs before it may start. */
export interface Claim {
  title: string;
  locks: readonly string[];
  /** Whether it takes a place under `job_concurrency`. */
  isJob: boolean;
}

export interface QueuedRun extends Claim {
  readiness(): Readiness;
  onWait(reason: string): void;
  /** It has left the queue, and holds its locks and its place until `release`. */
  onAdmit(): void;
  /** It has left the queue, and will not run. */
  onBlock(reason: string): void;
}

/**
 * Admits runs in the order in which they came. A run takes all its locks and its place at once, and holds nothing
 * while it waits, so runs cannot deadlock.
 */
export class RunQueue {
  limit: number = DEFAULT_JOB_CONCURRENCY;
  readonly #waiting = new Set<QueuedRun>();
  readonly #admitted = new Set<Claim>();

  add(run: QueuedRun): void {
    this.#waiting.add(run);
  }

  /** For a run that was already going when the agent started. */
  hold(claim: Claim): void {
    this.#admitted.add(claim);
  }

  /** Takes a run out, whether it waits or was admitted. */
  release(claim: Claim): void {
    this.#waiting.delete(claim as QueuedRun);
    this.#admitted.delete(claim);
  }

  /** Admits every run that can start now, and tells each of the others what it waits for. */
  advance(): void {
    // A run that waits for a lock reserves all of its locks, so that later runs cannot keep it waiting for ever.
    const reserved = new Map<string, string>();
    for (const run of this.#waiting) {
      const readiness = run.readiness();
      if (readiness.kind === 'blocked') {
        this.#waiting.delete(run);
        run.onBlock(readiness.reason);
        continue;
      }
      const reason = readiness.kind === 'waiting' ? readiness.reason : this.#obstacle(run, reserved);
      if (reason === undefined) {
        this.#waiting.delete(run);
        this.#admitted.add(run);
        run.onAdmit();
        continue;
      }
      if (readiness.kind === 'ready') for (const lock of run.locks) reserved.set(lock, reserved.get(lock) ?? run.title);
      run.onWait(reason);
    }
  }

  #obstacle({ locks, isJob }: Claim, reserved: ReadonlyMap<string, string>): string | undefined {
    const admitted = [...this.#admitted];
    for (const lock of locks) {
      const holder = admitted.find((claim) => claim.locks.includes(lock));
      if (holder !== undefined) return `for the lock ${lock}, which ${holder.title} holds`;
      if (reserved.has(lock)) return `for the lock ${lock}, which ${reserved.get(lock)} gets first`;
    }
    const isFull = isJob && admitted.filter((claim) => claim.isJob).length >= this.limit;
    return isFull ? `for a place under job_concurrency (${this.limit})` : undefined;
  }
}
