import { closeSync, readSync } from 'node:fs';
import koffi from 'koffi';
import { onTestFinished } from 'vitest';

const libc = koffi.load('libc.so.6');
const socket = libc.func('int socket(int, int, int)');
const bind = libc.func('int bind(int, const void *, unsigned int)');
const [AF_UNIX, SOCK_DGRAM, SOCK_NONBLOCK] = [1, 2, 0x800];

/** Binds a unix datagram socket. Gives a function that returns all that has arrived so far. */
export function receiver(path: string) {
  const fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0);
  onTestFinished(() => closeSync(fd));
  const address = Buffer.from(`\x01\0${path.replace(/^@/, '\0')}`);
  if (bind(fd, address, address.length) !== 0) throw new Error(`Cannot bind ${path}`);
  const received: Buffer[] = [];
  const buffer = Buffer.alloc(1 << 20);
  return () => {
    try {
      for (;;) received.push(Buffer.from(buffer.subarray(0, readSync(fd, buffer))));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
    return received;
  };
}
