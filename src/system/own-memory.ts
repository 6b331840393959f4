import { readFileSync } from 'node:fs';
import { libc } from './libc.ts';

const MADV_DONTNEED = 4;
/** A read-only mapping of a file in smaps, none of whose pages has been changed, so that the file has them all. */
const UNCHANGED_FILE =
  /^([0-9a-f]+)-([0-9a-f]+) r-[x-]p \S+ \S+ \d+ +\/.*\n(?:[A-Z].*\n)*?Anonymous: +0 kB\n(?:[A-Z].*\n)*?Swap: +0 kB\n/gm;

/** Gives the kernel the memory that this process has freed. */
export function trimHeap(): void {
  try {
    libc()?.library.func('int malloc_trim(size_t)')(0);
  } catch {
    // musl lacks the call, and has no need of it.
  }
}

/**
 * Unmaps the pages of Node and its libraries, most of which were used only to start. The others come back from the
 * page cache when they are next used.
 */
export function unmapFilePages(): void {
  const madvise = libc()?.library.func('int madvise(uintptr_t, size_t, int)');
  if (madvise === undefined) return;
  for (const [, start, end] of readMappings().matchAll(UNCHANGED_FILE)) {
    madvise(BigInt(`0x${start}`), BigInt(`0x${end}`) - BigInt(`0x${start}`), MADV_DONTNEED);
  }
}

function readMappings(): string {
  try {
    return readFileSync('/proc/self/smaps', 'latin1');
  } catch {
    // No descriptor may be free. The pages then stay mapped, which does no harm.
    return '';
  }
}
