import { constants } from 'node:os';
import { type Backoff, backoffMs } from '../../base/backoff.ts';
import { libc } from '../libc.ts';

/** `later` means that the receiver is away or behind, and `never` that this datagram cannot be sent at all. */
export type Send = (datagram: Buffer) => 'sent' | 'later' | 'never';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0x80000;
const MSG_DONTWAIT = 0x40;
const MSG_NOSIGNAL = 0x4000;

/**
 * Sends to a unix datagram socket without waiting, which Node cannot do itself. A leading `@` names an abstract
 * socket. It is undefined where libc is out of reach.
 */
export function datagramSender(path: string): Send | undefined {
  const native = libc();
  if (native === undefined) return undefined;
  const socket = native.library.func('int socket(int, int, int)');
  const sendto = native.library.func('long sendto(int, const void *, size_t, int, const void *, unsigned int)');
  // The socket is never connected, so it outlives a restart of the receiver.
  const fd: number = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return undefined;
  const family = new Uint8Array(Uint16Array.of(AF_UNIX).buffer);
  const address = Buffer.concat([family, Buffer.from(path.replace(/^@/, '\0'))]);
  return (datagram) => {
    if (sendto(fd, datagram, datagram.length, MSG_DONTWAIT | MSG_NOSIGNAL, address, address.length) >= 0) return 'sent';
    return native.koffi.errno() === constants.errno.EMSGSIZE ? 'never' : 'later';
  };
}

const MAX_WAITING_BYTES = 2 << 20;
const BACKOFF: Backoff = { firstMs: 5, longestMs: 2000 };
const FINISH_MS = 500;

/** Keeps datagrams, in order and up to a limit, for a receiver that is away or behind. */
export class DatagramQueue {
  readonly #send: Send;
  readonly #onEmptied: (() => void) | undefined;
  readonly #waiting: Buffer[] = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(send: Send, onEmptied?: () => void) {
    this.#send = send;
    this.#onEmptied = onEmptied;
  }

  /** False if the datagram was dropped. */
  push(datagram: Buffer): boolean {
    if (this.#waiting.length === 0) {
      const outcome = this.#send(datagram);
      if (outcome !== 'later') return outcome === 'sent';
      this.#scheduleRetry(1);
    }
    // A burst can fill the queue before the timer has had its turn.
    if (this.#bytes >= MAX_WAITING_BYTES && !this.#sendWaiting()) return false;
    this.#waiting.push(datagram);
    this.#bytes += datagram.length;
    return true;
  }

  /** Tries briefly to send what is queued. It blocks, since it may be called as the process exits. */
  finish(): void {
    clearTimeout(this.#timer);
    const deadline = performance.now() + FINISH_MS;
    while (this.#waiting.length > 0 && performance.now() < deadline) {
      if (!this.#sendWaiting()) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, BACKOFF.firstMs);
    }
  }

  #scheduleRetry(failures: number): void {
    this.#timer = setTimeout(
      () => {
        const moved = this.#sendWaiting();
        if (this.#waiting.length === 0) this.#onEmptied?.();
        else this.#scheduleRetry(moved ? 1 : failures + 1);
      },
      backoffMs(failures, BACKOFF),
    ).unref();
  }

  /** Whether any left the queue. */
  #sendWaiting(): boolean {
    let count = 0;
    for (const datagram of this.#waiting) {
      if (this.#send(datagram) === 'later') break;
      this.#bytes -= datagram.length;
      count++;
    }
    this.#waiting.splice(0, count);
    return count > 0;
  }
}
