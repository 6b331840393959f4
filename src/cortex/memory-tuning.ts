import { setFlagsFromString } from 'node:v8';
import { libc } from '../system/libc.ts';

const M_MMAP_THRESHOLD = -3;
/** Node gives each TLS connection a buffer of this size, of which an agent's requests use the first page. */
const TLS_BUFFER_BYTES = 64 * 1024;

/** Keeps the memory of a cortex with thousands of connections close to what it uses. */
export function tuneMemory(): void {
  // On a large machine V8 lets the heap grow to four times the live data, and uncollected sockets hold more outside it.
  setFlagsFromString('--heap-growing-percent=50');
  try {
    // From the kernel such a buffer takes memory only where it is written. From malloc's heap it often takes all of it.
    libc()?.library.func('int mallopt(int, int)')(M_MMAP_THRESHOLD, TLS_BUFFER_BYTES);
  } catch {
    // musl has no mallopt.
  }
}
