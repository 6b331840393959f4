import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';

const SECTOR_BYTES = 512;

/** An ext4 file system on a loop device of its own, which counts what reaches the device. It needs root. */
export class Disk {
  readonly #point: string;

  constructor(point: string) {
    this.#point = point;
    mkdirSync(point);
    const options = ['-q', '-b', '4096', '-E', 'lazy_itable_init=0,lazy_journal_init=0'];
    execFileSync('mkfs.ext4', [...options, `${point}.img`, '128M'], { stdio: 'ignore' });
    execFileSync('mount', ['-o', 'loop', `${point}.img`, point]);
  }

  /** Flushes, and gives the bytes written so far, the file system's own journal included. */
  flush(): number {
    execFileSync('sync', ['--file-system', this.#point]);
    const { dev } = statSync(this.#point);
    const device = `${(dev >> 8) & 0xfff}:${(dev & 0xff) | ((dev >> 12) & 0xfff00)}`;
    return SECTOR_BYTES * Number(readFileSync(`/sys/dev/block/${device}/stat`, 'utf8').trim().split(/\s+/)[6]);
  }

  remove(): void {
    execFileSync('umount', ['--lazy', this.#point]);
    rmSync(`${this.#point}.img`);
  }
}
