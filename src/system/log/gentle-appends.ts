import { fstatSync, ftruncateSync, statfsSync } from 'node:fs';
import { SECOND } from '../../base/text/quantity.ts';
import { libc } from '../libc.ts';

const EXT4 = 0xef53;
const FALLOC_FL_KEEP_SIZE = 1;
const SYNC_FILE_RANGE_WRITE = 2;
const MAX_RESERVE_BYTES = 16 * 1024 * 1024;
/** Reserving must never be what fills a disk. */
const LEAST_FREE_BYTES = 16 * MAX_RESERVE_BYTES;
/** The kernel's default for how long data waits in memory. Appends that are closer together share their writeback. */
const QUIET_MS = 30 * SECOND;
/** After the rest of a minute's records, and before ext4 commits its journal, which it does after 5 seconds. */
const WRITEBACK_AFTER_MS = 2 * SECOND;

interface Calls {
  fallocate(fd: number, mode: number, offset: number, length: number): number;
  syncFileRange(fd: number, offset: number, length: number, flags: number): number;
}

let calls: Calls | undefined | null = null;

/**
 * Lessens what ext4 writes for a file that gets a few lines a minute. Left alone, it commits its journal twice for
 * them: once for the file's time, and half a minute later for the blocks that it allocates. So blocks are reserved
 * ahead, and the writeback is started in time for the first commit. Neither call waits for the disk, and a failure of
 * either changes nothing.
 */
export class GentleAppends {
  readonly #path: string;
  #lastAppend: number | undefined;
  /** Of the open file. */
  #reservedUntil = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** To be called after each append to a file that will grow to `maxBytes` at most. */
  appended(fd: number, maxBytes: number, now: number): void {
    const quietMs = now - (this.#lastAppend ?? now);
    this.#lastAppend = now;
    if (quietMs >= QUIET_MS)
      this.#timer ??= setTimeout(() => this.#startWriteback(fd, maxBytes), WRITEBACK_AFTER_MS).unref();
  }

  /** Gives back the blocks that were not used. Call it before the file is closed. */
  release(fd: number): void {
    const hasReserve = this.#reservedUntil > 0;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#reservedUntil = 0;
    if (hasReserve) ftruncateSync(fd, fstatSync(fd).size);
  }

  #startWriteback(fd: number, maxBytes: number): void {
    this.#timer = undefined;
    try {
      const { size } = fstatSync(fd);
      if (size >= this.#reservedUntil) {
        const { type, bavail, bsize } = statfsSync(this.#path);
        if (type !== EXT4 || bavail * bsize < LEAST_FREE_BYTES) return;
        if (calls === null) calls = bind();
        if (calls === undefined) return;
        // In one piece: a file of more than four pieces has a block that lists them, which each append rewrites.
        this.#reservedUntil = Math.min(maxBytes, size + MAX_RESERVE_BYTES);
        calls.fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, this.#reservedUntil);
      }
      calls?.syncFileRange(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
    } catch {
      // The file was moved or its disk is failing, which the next append finds.
    }
  }
}

/** On other machines an offset may have 32 bits. */
function bind(): Calls | undefined {
  const library = process.arch === 'x64' || process.arch === 'arm64' ? libc()?.library : undefined;
  return (
    library && {
      fallocate: library.func('int fallocate(int, int, long, long)'),
      syncFileRange: library.func('int sync_file_range(int, long, long, unsigned int)'),
    }
  );
}
