import { execFileSync } from 'node:child_process';
import { closeSync, fstatSync, fsyncSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { libc } from '../src/system/libc.ts';

const SECTOR_BYTES = 512;
const SYNC_FILE_RANGE_WAIT_BEFORE = 1;

const syncfs = libc()?.library.func('int syncfs(int)');
const syncFileRange = libc()?.library.func('int sync_file_range(int, long, long, unsigned int)');

/**
 * An ext4 file system on a loop device of its own, which counts what reaches the device. The caller stands in for the
 * kernel's timers, by calling `commitJournal` and `flush`. It needs root.
 */
export class Disk {
  /** In memory, so that a flush takes no time. */
  readonly #folder = mkdtempSync('/dev/shm/probe-agent-bench-');
  readonly root = join(this.#folder, 'mount');
  readonly #fd: number;

  constructor() {
    const image = join(this.#folder, 'image');
    mkdirSync(this.root);
    const options = ['-q', '-b', '4096', '-E', 'lazy_itable_init=0,lazy_journal_init=0'];
    execFileSync('mkfs.ext4', [...options, image, '4G'], { stdio: 'ignore' });
    execFileSync('mount', ['-o', 'loop,commit=600', image, this.root]);
    this.#fd = openSync(this.root, 'r');
  }

  /** Waits for the writes to a file that are under way, and starts none. In real time they take milliseconds. */
  awaitWrites(path: string): void {
    const fd = openSync(path, 'r');
    syncFileRange?.(fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE);
    closeSync(fd);
  }

  /** What ext4 does 5 seconds after a change: it writes the changed metadata to its journal, and no file's data. */
  commitJournal(): void {
    fsyncSync(this.#fd);
  }

  /** What the kernel does 30 seconds after a change: it writes everything. */
  flush(): void {
    if (syncfs?.(this.#fd) !== 0) throw new Error(`${this.root} cannot be flushed`);
  }

  /** The bytes that have reached the device so far. */
  get written(): number {
    const { dev } = fstatSync(this.#fd);
    const device = `${(dev >> 8) & 0xfff}:${(dev & 0xff) | ((dev >> 12) & 0xfff00)}`;
    return SECTOR_BYTES * Number(readFileSync(`/sys/dev/block/${device}/stat`, 'utf8').trim().split(/\s+/)[6]);
  }

  remove(): void {
    closeSync(this.#fd);
    execFileSync('umount', ['--lazy', this.root]);
    rmSync(this.#folder, { recursive: true });
  }
}
