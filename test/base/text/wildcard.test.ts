import fc from 'fast-check';
import { expect, test } from 'vitest';
import { wildcard } from '../../../src/base/text/wildcard.ts';

test('a pattern matches what its regular expression does', () => {
  const meanings = { a: 'a', b: 'b', '😀': '😀', '*': '.*', '?': '.', '[a-b]': '[a-b]', '[!a]': '[^a]' };
  const parts = fc.array(fc.constantFrom(...Object.keys(meanings)), { maxLength: 5 });
  const name = fc.string({ unit: fc.constantFrom('a', 'b', 'c', '😀'), maxLength: 5 });
  fc.assert(
    fc.property(parts, name, (pattern, text) => {
      expect(wildcard(pattern.join(''))(text)).toBe(
        new RegExp(`^${pattern.map((part) => meanings[part]).join('')}$`, 'u').test(text),
      );
    }),
    { numRuns: 2000 },
  );
});

test('many stars do not take forever', () => {
  expect(wildcard(`${'*a'.repeat(40)}b`)('a'.repeat(5000))).toBe(false);
});
