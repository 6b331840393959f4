import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

test('names, values and units stay as printed', () => {
  const { samples, message, warned } = reading('pairs', '# note\nQueue depth = 7\nused="87%"\nmessage=all a=1 well\n');
  expect(samples).toEqual([
    { name: 'Queue depth', value: 7 },
    { name: 'used', value: 87, unit: '%' },
  ]);
  expect({ message, warned }).toEqual({ message: 'all a=1 well', warned: [] });
});

test('a line may hold several pairs', () => {
  expect(reading('pairs', 'a=1 b=x c=3ms').values).toEqual({ a: 1, c: 3 });
});

test('each bad line costs only itself', () => {
  const { values, warned } = reading('pairs', 'a=1\nempty=\nhex=0x10\ncomma=1,5\nn=NaN\nwords\n=4\nz=2');
  expect(values).toEqual({ a: 1, z: 2 });
  expect(warned).toHaveLength(6);
  expect(warned[2]).toBe('output line 4: "1,5" is not a number, for "comma"');
});

test('a repeated name keeps its first value', () => {
  expect(reading('pairs', 'a=1\na=2')).toMatchObject({ values: { a: 1 }, warned: [expect.stringMatching(/repeated/)] });
});

test('output without one good pair is bad output, and names its first fault', () => {
  expect(read('pairs', 'no such file\n')).toEqual({
    kind: 'failed',
    format: 'pairs',
    error: {
      kind: 'bad_output',
      message: 'cannot read the output as pairs: output line 1: "no such file" is not name=value',
    },
  });
});
