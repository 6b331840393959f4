import { closeSync, openSync, readSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { blockBytes } from '../system/host/block-size.ts';
import { fileSize } from './sqlite/files.ts';
import { WAL_BYTES } from './sqlite/open.ts';

/** Enough to merge a whole write-ahead log into the database. */
const RESERVE_BYTES = 1.5 * WAL_BYTES;
/** With less than this free, SQLite may be unable to write anything. */
const FULL_BYTES = 128 * 1024;

/** A file that holds disk space for the store. SQLite needs room even to delete, so a full disk would be for good. */
export class Reserve {
  readonly #stateDir: string;
  readonly #path: string;

  constructor(stateDir: string) {
    this.#stateDir = stateDir;
    this.#path = join(stateDir, 'store.reserve');
  }

  get isDiskFull(): boolean {
    return this.#freeBytes() < FULL_BYTES;
  }

  /** Whether the write-ahead log may lack room to reach its usual size and be merged. */
  get isDiskLow(): boolean {
    return this.#freeBytes() < 2 * WAL_BYTES;
  }

  /** Takes the space, or on a small disk half of what is free. It does nothing if it has the space already. */
  take(): void {
    const held = fileSize(this.#path);
    const wanted = Math.min(RESERVE_BYTES, (held + this.#freeBytes()) / 2);
    if (wanted >= held + FULL_BYTES) this.#grow(wanted - held);
  }

  /** Frees the space for the duration of some work. Ordinary writes never get it, or they would use it up. */
  lend<Value>(work: () => Value): Value {
    const held = fileSize(this.#path);
    rmSync(this.#path, { force: true });
    try {
      return work();
    } finally {
      if (held > 0) this.#grow(held);
    }
  }

  #grow(bytes: number): void {
    try {
      // Random, because a compressing file system stores zeros in no space.
      writeFileSync(this.#path, randomBytes(Math.floor(bytes)), { flag: 'a', mode: 0o600 });
    } catch {
      // It keeps what fitted. The store reports a disk that cannot be written.
    }
  }

  #freeBytes(): number {
    try {
      const usage = statfsSync(this.#stateDir);
      return usage.blocks > 0 ? usage.bavail * blockBytes(usage) : Infinity;
    } catch {
      return Infinity;
    }
  }
}

/** node:crypto would cost the daemon a megabyte for as long as it runs. */
function randomBytes(length: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length);
  const source = openSync('/dev/urandom', 'r');
  try {
    for (let filled = 0; filled < length; ) filled += readSync(source, bytes, filled, length - filled, null);
    return bytes;
  } finally {
    closeSync(source);
  }
}
