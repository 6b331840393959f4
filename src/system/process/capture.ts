import { closeSync, readSync } from 'node:fs';
import type { Socket, SocketConstructorOpts } from 'node:net';

/** Past this much dropped output the pipe is read slowly, so that an endless writer does not cost a whole core. */
const FREELY_DROPPED_BYTES = 64 * 1024 * 1024;
const THROTTLE_MS = 10;
/** Enough reads to empty the largest pipe, and a bound in case a process that we cannot end keeps filling it. */
const FINAL_READS = 32;

const chunk = Buffer.allocUnsafeSlow(64 * 1024);
export const NOTHING: Buffer = Buffer.alloc(0);

/** Keeps the first or the last `limit` bytes that come through a pipe, and closes it. */
export class Capture {
  private readonly fd: number;
  private readonly limit: number;
  private readonly keep: 'head' | 'tail';
  private readonly onBytes: ((bytes: Buffer) => void) | undefined;
  private kept = NOTHING;
  private size = 0;
  private received = 0;
  private socket: Socket | undefined;

  constructor(fd: number, limit: number, keep: 'head' | 'tail', onBytes?: (bytes: Buffer) => void) {
    this.onBytes = onBytes;
    this.fd = fd;
    this.limit = limit;
    this.keep = keep;
  }

  get cut(): boolean {
    return this.received > this.limit;
  }

  get isEmpty(): boolean {
    return this.received === 0;
  }

  /** Reads from now on as output comes. A quick program never needs this: the pipe holds what it writes. */
  follow(mayThrottle: boolean = true): void {
    const callback = (size: number): boolean => {
      this.take(size);
      if (!mayThrottle || this.received < this.limit + FREELY_DROPPED_BYTES) return true;
      setTimeout(() => this.socket?.resume(), THROTTLE_MS);
      return false;
    };
    const options = { fd: this.fd, writable: false, onread: { buffer: chunk, callback } };
    this.socket = openSocket(options);
  }

  finish(): Buffer {
    if (!this.socket?.destroyed) this.drain();
    if (this.socket === undefined) closeSync(this.fd);
    else this.socket.destroy();
    return this.size === 0 ? NOTHING : this.kept.subarray(0, this.size);
  }

  private drain(): void {
    try {
      for (let reads = 0; reads < FINAL_READS; reads++) {
        const size = readSync(this.fd, chunk, 0, chunk.length, null);
        this.take(size);
        if (size < chunk.length) return;
      }
    } catch {
      // The pipe is empty, and a process beyond our reach holds it open.
    }
  }

  private take(size: number): void {
    if (size === 0) return;
    this.onBytes?.(chunk.subarray(0, size));
    this.received += size;
    const count = Math.min(size, this.keep === 'head' ? this.limit - this.size : this.limit);
    if (count === 0) return;
    const excess = this.size + count - this.limit;
    if (excess > 0) {
      this.kept.copyWithin(0, excess, this.size);
      this.size -= excess;
    }
    if (this.size + count > this.kept.length) {
      const larger = Buffer.allocUnsafe(Math.min(this.limit, 2 * (this.size + count)));
      this.kept.copy(larger, 0, 0, this.size);
      this.kept = larger;
    }
    const from = this.keep === 'head' ? 0 : size - count;
    this.size += chunk.copy(this.kept, this.size, from, from + count);
  }
}

/** A stream on our end of a pipe. Its only errors are those of a child that has gone, which its exit explains. */
export function openSocket(options: SocketConstructorOpts): Socket {
  const { Socket } = process.getBuiltinModule('node:net');
  return new Socket(options).on('error', () => {});
}
