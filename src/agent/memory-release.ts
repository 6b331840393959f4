import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { HOUR } from '../base/text/quantity.ts';
import { trimHeap, unmapFilePages } from '../system/own-memory.ts';

/** A heap is collected once it has grown by the larger of these. */
const GROWTH = { bytes: 2.5 * 2 ** 20, share: 0.25 };
const UNMAP_EVERY_MS = HOUR;

/** The process's memory, which tests replace. */
export interface OwnMemory {
  heapBytes(): number;
  collect(): void;
  unmapFilePages(): void;
}

let gc: ((options?: object) => void) | undefined;

const ownMemory: OwnMemory = {
  heapBytes: () => getHeapStatistics().used_heap_size,
  collect(): void {
    if (gc === undefined) {
      setFlagsFromString('--expose-gc');
      gc = runInNewContext('gc');
    }
    // An ordinary collection neither compacts the heap nor gives its free pages back. Node 20 has no other, and
    // takes any options for a request to collect only the young generation.
    if (process.versions.node.startsWith('20.')) gc?.();
    else gc?.({ type: 'major', execution: 'sync', flavor: 'last-resort' });
    trimHeap();
  },
  unmapFilePages,
};

/**
 * Gives back the memory that the start, or a burst such as the store's upkeep, has left behind. V8 would let some
 * 20 MiB of garbage gather first.
 */
export class MemoryRelease {
  readonly #memory: OwnMemory;
  #collectedBytes = 0;
  #unmappedAtMs = Number.NEGATIVE_INFINITY;

  constructor(memory: OwnMemory = ownMemory) {
    this.#memory = memory;
  }

  /** A busy agent is left to V8, which collects often enough for it, and without stopping it. */
  review(nowMs: number, isBusy: boolean): void {
    if (!isBusy && this.#hasGrown()) {
      this.#memory.collect();
      this.#collectedBytes = this.#memory.heapBytes();
    }
    if (nowMs - this.#unmappedAtMs < UNMAP_EVERY_MS) return;
    this.#unmappedAtMs = nowMs;
    this.#memory.unmapFilePages();
  }

  #hasGrown(): boolean {
    const before = this.#collectedBytes;
    return this.#memory.heapBytes() - before >= Math.max(GROWTH.bytes, GROWTH.share * before);
  }
}
