import { readFileSync } from 'node:fs';
import { libc } from './libc.ts';

const MADV_DONTNEED = 4;
/** A read-only mapping of a file in smaps, none of whose pages has been changed, so that the file has them all. */
const UNCHANGED_FILE =
  /^([0-9a-f]+)-([0-9a-f]+) r-[x-]p \S+ \S+ \d+ +\/.*\n(?:[A-Z].*\n)*?Anonymous: +0 kB\n(?:[A-Z].*\n)*?Swap: +0 kB\n/gm;

/**
 * Gives the kernel the memory that this process has freed, and unmaps the pages of Node and its libraries. Most of
 * those were used only to start. The others come back from the page cache when they are next used.
 */
export function releaseUnusedMemory(): void {
  const library = libc()?.library;
  if (library === undefined) return;
  try {
    const madvise = library.func('int madvise(uintptr_t, size_t, int)');
    const mappings = [...readFileSync('/proc/self/smaps', 'latin1').matchAll(UNCHANGED_FILE)];
    for (const [, start, end] of mappings) {
      madvise(BigInt(`0x${start}`), BigInt(`0x${end}`) - BigInt(`0x${start}`), MADV_DONTNEED);
    }
    library.func('int malloc_trim(size_t)')(0);
  } catch {
    // musl has no malloc_trim, and no descriptor may be free. The process only stays larger.
  }
}
