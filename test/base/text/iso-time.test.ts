import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isoTime, parseIsoTime } from '../../../src/base/text/iso-time.ts';

test('times are written and read as Date does it, whatever came before', () => {
  const step = fc.oneof(fc.integer({ min: -70_000, max: 70_000 }), fc.constantFrom(0, 0.5, 1, 59_999, 60_000));
  const property = fc.property(fc.integer({ min: -8e15, max: 8e15 }), fc.array(step), (start, steps) => {
    let time = Math.round(start / 60_000) * 60_000;
    for (const ms of steps) {
      const before = new Date(time).toISOString();
      time += ms;
      const text = new Date(time).toISOString();
      expect(isoTime(time)).toBe(text);
      expect([parseIsoTime(text), parseIsoTime(before)]).toEqual([Date.parse(text), Date.parse(before)]);
    }
  });
  fc.assert(property);
});

test('what is no time stays none', () => {
  expect(() => isoTime(Number.NaN)).toThrow(RangeError);
  expect([parseIsoTime(''), parseIsoTime('soon')]).toEqual([Number.NaN, Number.NaN]);
});
