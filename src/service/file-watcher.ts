import { statSync } from 'node:fs';

const TICKS_BETWEEN = 5;

/** Notices that one of a few files has been edited, replaced or removed, once the writing has stopped. */
export class FileWatcher {
  readonly #paths: () => string[];
  #read: string;
  #seen: string;
  #ticksLeft = TICKS_BETWEEN;

  constructor(paths: () => string[]) {
    this.#paths = paths;
    this.#read = this.#stamps();
    this.#seen = this.#read;
  }

  /** Call it just before reading the files. */
  markRead(): void {
    this.#read = this.#stamps();
  }

  /** To be called each second. */
  isDue(): boolean {
    if (--this.#ticksLeft > 0) return false;
    this.#ticksLeft = TICKS_BETWEEN;
    const before = this.#seen;
    this.#seen = this.#stamps();
    return this.#seen === before && this.#seen !== this.#read;
  }

  #stamps(): string {
    return this.#paths().map(stamp).join();
  }
}

function stamp(path: string): string {
  try {
    // Unlike mtime, ctime also moves with a file's owner and mode, and no copy preserves it.
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino} ${size} ${ctimeMs}`;
  } catch {
    return 'unreachable';
  }
}
