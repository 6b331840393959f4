import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countSamples, hasSample, packSamples, patternOf } from '../../../src/cortex/intake/packed-samples.ts';
import { readResult } from '../../../src/cortex/intake/read-result.ts';
import { NOON, result } from '../../store/fixture.ts';

const samples = [
  { name: 'used_percent', value: 12.5, unit: '%', labels: { mount: '/"é' } },
  { name: 'size_bytes', value: 2 ** 40 },
];
const usual = result(NOON, { samples, truncated: true });
const probes = new Map([['CPU', { current: packSamples(usual) }]]);

test('a result with the series of the current one is read by their pattern, and looks like any other', () => {
  const next = { ...usual, samples: samples.map((sample) => ({ ...sample, value: -1e-7 })) };
  const read = readResult(JSON.stringify(next), NOON, probes);
  expect(patternOf(read)).toBe(patternOf(probes.get('CPU').current));
  expect([countSamples(read), hasSample(read, 'size_bytes'), hasSample(read, 'size')]).toEqual([2, true, false]);
  for (const copy of [{ ...read }, JSON.parse(JSON.stringify(read)), structuredClone(read)]) expect(copy).toEqual(next);
});

test('whatever is changed in a line, it is accepted or refused as it is without the pattern', () => {
  const line = JSON.stringify(usual);
  const inserted = fc.constantFrom('', '0', '-', '.', 'e', 'e999', ',', '"', '}', ']', ' ', '\\', '"samples":[],');
  fc.assert(
    fc.property(fc.nat(line.length), fc.nat(3), inserted, (at, removed, text) => {
      const changed = line.slice(0, at) + text + line.slice(at + removed);
      expect(readResult(changed, NOON, probes)).toEqual(readResult(changed, NOON));
    }),
    { numRuns: 5000 },
  );
});
