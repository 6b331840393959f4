import { expect, test } from 'vitest';
import { printable, printableJson, shorten } from '../../../src/base/text/printable.ts';

const HOSTILE = 'a\x1b[2J\r\n\x9b\u202eé';

test('control characters are spelled out', () => {
  expect(printable(HOSTILE)).toBe('a\\x1b[2J\\r\\n\\x9b\\u202eé');
});

test('JSON holds no raw control character, and reads back whole', () => {
  expect(printableJson(HOSTILE)).toBe('"a\\u001b[2J\\r\\n\\u009b\\u202eé"');
  expect(JSON.parse(printableJson(HOSTILE))).toBe(HOSTILE);
});

test('shortening never splits a character', () => {
  expect(shorten('a😀😀', 3)).toBe('a…');
});
