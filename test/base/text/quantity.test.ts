import { expect, test } from 'vitest';
import { formatValue, parseDuration, parseSize } from '../../../src/base/text/quantity.ts';

test.each([
  ['90s', 90_000],
  ['1.5h', 5_400_000],
  ['1h 30m', 5_400_000],
  ['2 Days', 172_800_000],
  ['30', undefined],
  ['1h30', undefined],
  ['-1s', undefined],
  ['', undefined],
])('the duration "%s" is %s ms', (text, ms) => expect(parseDuration(text)).toBe(ms));

test.each([
  ['500MiB', 500 * 2 ** 20],
  ['2 GB', 2e9],
  ['1k', 1024],
  ['1024', undefined],
  ['1,5MB', undefined],
])('the size "%s" is %s bytes', (text, bytes) => expect(parseSize(text)).toBe(bytes));

test.each([
  [86.23, '%', '86.2%'],
  [0, 'B', '0B'],
  [1536, 'B/s', '1.5KiB/s'],
  [93_784, 's', '1d2h'],
  [0.25, 's', '250ms'],
  [0.000123456, undefined, '0.000123'],
])('%d %s reads as %s', (value, unit, text) => expect(formatValue(value, unit)).toBe(text));
