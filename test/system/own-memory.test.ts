import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { libc } from '../../src/system/libc.ts';
import { unmapFilePages } from '../../src/system/own-memory.ts';
import { scratch } from '../support/scratch.ts';

const [PROT_READ, PROT_WRITE, MAP_PRIVATE] = [1, 2, 2];
const SIZE = 1 << 20;

test("a file's unchanged pages are unmapped, and changed ones are kept", () => {
  const dir = scratch({ plain: 'a'.repeat(SIZE), changed: 'a'.repeat(SIZE) });
  const { library } = libc();
  const call = (declaration: string, ...args) => library.func(declaration)(...args);
  const map = (name: string) => {
    const fd = call('int open(const char *, int)', `${dir}/${name}`, 0);
    return call('uintptr_t mmap(void *, size_t, int, int, int, long)', null, SIZE, PROT_READ, MAP_PRIVATE, fd, 0);
  };
  const firstByte = (address) => {
    const byte = Buffer.alloc(1);
    call('void memcpy(void *, uintptr_t, size_t)', byte, address, 1);
    return byte.toString();
  };
  const residentKiB = (name: string) =>
    Number(/Rss: +(\d+)/.exec(readFileSync('/proc/self/smaps', 'latin1').split(`${dir}/${name}\n`)[1])[1]);

  // The dynamic linker does this to a program's tables of addresses.
  const [plain, changed] = [map('plain'), map('changed')];
  call('int mprotect(uintptr_t, size_t, int)', changed, SIZE, PROT_READ | PROT_WRITE);
  call('void memset(uintptr_t, int, size_t)', changed, 'b'.charCodeAt(0), 1);
  call('int mprotect(uintptr_t, size_t, int)', changed, SIZE, PROT_READ);
  firstByte(plain);
  expect(residentKiB('plain')).toBeGreaterThan(0);

  unmapFilePages();
  expect(residentKiB('plain')).toBe(0);
  expect([firstByte(plain), firstByte(changed)]).toEqual(['a', 'b']);
});
