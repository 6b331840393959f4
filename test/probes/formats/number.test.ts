import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

test.each([
  ['42\n', { value: 42 }],
  ['  87%', { value: 87, unit: '%' }],
  ['-.5e1', { value: -5 }],
  ['1.5 GiB', { value: 1.5, unit: 'GiB' }],
  ['12ms', { value: 12, unit: 'ms' }],
  ['41.5°C', { value: 41.5, unit: '°C' }],
])('%j is the sample value', (text, sample) => {
  expect(reading('number', text).samples).toEqual([{ name: 'value', ...sample }]);
});

test.each(['', ' \n', 'NaN', 'Inf', '-Infinity', '1e999', '0x1F', '0xb', '1,5', '1.2.3', '1_000', '3fa', '-', '.'])(
  '%j is bad output, never 0',
  (text) => expect(read('number', text)).toMatchObject({ kind: 'failed', error: { kind: 'bad_output' } }),
);

test('a line of words costs only itself', () => {
  expect(reading('number', 'counting\n7\n')).toMatchObject({
    values: { value: 7 },
    warned: ['output line 1: "counting" is not a number'],
  });
});

test('any finite number comes back as it was printed', () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
      expect(reading('auto', `${value}\n`).values).toEqual({ value: value + 0 });
    }),
  );
});
