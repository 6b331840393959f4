import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import { packBlock, unpackBlock } from '../../src/store/blocks/block.ts';
import { ColumnReader, ColumnWriter } from '../../src/store/blocks/columns.ts';
import { outlineReader } from '../../src/store/blocks/outline.ts';
import { unpackColumns } from '../../src/store/blocks/samples.ts';
import { Damage } from '../../src/store/errors.ts';
import { minutes, NOON, result, writer } from './fixture.ts';

const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const kinds = [
  double,
  fc.maxSafeInteger(),
  fc.integer({ min: -(2 ** 49), max: 2 ** 49 }),
  fc.integer().map((value) => value / 100),
  fc.nat().map((value) => value * 4096),
];
const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'0159.e-\\"u \x01\0', '\ud800', '__proto__'), maxLength: 30 }),
);
const sample = fc.record(
  {
    name: fc.constantFrom('a', 'b', '__proto__'),
    value: fc.oneof(...kinds),
    unit: text,
    labels: fc.dictionary(fc.constantFrom('mount', '__proto__', 'value'), fc.constantFrom('/', '/var')),
    later_field: fc.jsonValue({ maxDepth: 1 }),
  },
  { requiredKeys: ['name', 'value'] },
);
const anyResult = fc
  .tuple(
    fc.integer({ min: 0, max: 50 }),
    fc.record(
      {
        run_id: fc.oneof(text, fc.stringMatching(/^[0-9a-f]{26}$/)),
        outcome: fc.constantFrom('success', 'failure', 'interrupted'),
        message: text,
        duration_ms: double,
        samples: fc.array(sample, { maxLength: 4 }),
        report: fc.jsonValue({ maxDepth: 2 }),
        later_field: fc.jsonValue({ maxDepth: 1 }),
      },
      { requiredKeys: [] },
    ),
  )
  .map(([minute, fields]): Result => JSON.parse(JSON.stringify(result(NOON + minute * MINUTE, fields as Result))));

test('a column gives back exactly its numbers', () => {
  fc.assert(
    fc.property(fc.oneof(...kinds.map((kind) => fc.array(kind))), (values) => {
      const columns = new ColumnWriter();
      columns.column(values);
      columns.column(values);
      const reader = new ColumnReader(columns.finish());
      reader.skipColumn();
      expect(reader.column()).toEqual(values);
    }),
    { numRuns: 500 },
  );
});

test('a block gives back the same JSON, unknown fields and the order of keys included', () => {
  fc.assert(
    fc.property(fc.array(anyResult, { minLength: 1 }), (results) => {
      const entries = results.map((one, index) => ({ seq: 3 * index, time: Date.parse(one.time), result: one }));
      expect(JSON.stringify(unpackBlock(packBlock(entries)))).toBe(JSON.stringify(entries));
    }),
    { numRuns: 300 },
  );
});

test('results that are packed from their JSON come back as JSON.parse reads them', () => {
  const usual = JSON.stringify({ ...result(NOON), samples: [{ name: 'a', value: 7, labels: { value: '7' } }] });
  const samples = usual.slice(usual.indexOf('"samples":'), -1);
  const lookalikes = [
    usual,
    ...['-0.25', '1e3', '1.50', '"7"', 'null', '12345678901234567890'].map((value) =>
      usual.replace(':7,', `:${value},`),
    ),
    usual.replace(samples, `"report":{${samples}}`),
    usual.replace(samples, `"x\\${samples}`),
    usual.replace(samples, `${samples},"samples":[]`),
    usual.replace(samples, `${samples},"more":1`),
    usual.replace('"7"', '"\\u0000"'),
  ];
  const anyJson = fc.oneof(fc.constantFrom(...lookalikes), fc.constant(usual), anyResult.map(JSON.stringify));
  fc.assert(
    fc.property(fc.array(fc.tuple(anyJson, fc.nat(5)), { minLength: 1 }), (picks) => {
      const parsed = picks.map(([json], seq) => ({ seq, time: NOON, result: JSON.parse(json) }));
      const entries = picks.map(([json, die], seq) => (die === 0 ? parsed[seq] : { seq, time: NOON, json }));
      expect(JSON.stringify(unpackBlock(packBlock(entries)))).toBe(JSON.stringify(parsed));
    }),
    { numRuns: 300 },
  );
});

test('a time that is spelled otherwise, and samples that are not numbers, come back too', () => {
  const odd = { ...result(NOON), time: '2026-01-01T00:00:00Z', samples: [{ name: 'a', value: null }, null] };
  const entries = [{ seq: 1, time: Date.parse(odd.time), result: odd as unknown as Result }];
  expect(unpackBlock(packBlock(entries))).toEqual(entries);
});

test('results and series are the same after any mix of commits and compactions, in any order of time', () => {
  fc.assert(
    fc.property(fc.array(fc.array(anyResult), { maxLength: 4 }), (rounds) => {
      const { store, record, settle, events } = writer();
      for (const round of rounds) {
        settle(NOON + 3 * DAY);
        record(round);
      }
      const expected = rounds.flat().sort((a, b) => a.time.localeCompare(b.time));
      expect(JSON.stringify([...store.results('web1', 'CPU')])).toBe(JSON.stringify(expected));
      const points = store.series('web1', 'CPU').flatMap(({ name, times, values }) => {
        expect(times).toEqual(times.toSorted());
        return times.map((time, index) => `${name} ${time} ${values[index]}`);
      });
      const samples = expected.flatMap(({ time, samples = [] }) =>
        samples.map(({ name, value }) => `${name} ${Date.parse(time)} ${value}`),
      );
      expect([points.sort(), events]).toEqual([samples.sort(), []]);
      store.close();
    }),
    { numRuns: 25 },
  );
});

test('blocks that overlap after the clock went back are read in order of time', () => {
  const { store, record, settle } = writer();
  const rounds = [minutes(900), minutes(900, NOON + 1), minutes(300, NOON - 100 * MINUTE + 2)];
  for (const round of rounds) {
    record(round);
    settle(NOON + 3 * DAY);
  }
  const times = rounds.flatMap((round) => round.map(({ time }) => time)).sort();
  expect([...store.results('web1', 'CPU')].map(({ time }) => time)).toEqual(times);
  expect(store.series('web1', 'CPU')[0].times).toEqual(times.map(Date.parse));
});

test('a block that inflates, but does not hold what a block does, is damage', () => {
  const block = packBlock(minutes(3).map((one, seq) => ({ seq, time: Date.parse(one.time), result: one })));
  const cutShort = (bytes: Uint8Array) => deflateSync(inflateSync(bytes).subarray(0, 20));
  expect(() => unpackBlock({ ...block, details: cutShort(block.details) })).toThrow(Damage);
  expect(() => unpackColumns(cutShort(block.samples), () => true)).toThrow(Damage);
  expect(() => outlineReader(() => true)(cutShort(block.samples))).toThrow(Damage);
});

test('a column that claims more values than it has bytes is refused', () => {
  expect(() => new ColumnReader(Buffer.from([0xff, 0x7f, 1, 0])).column()).toThrow('a column ends early');
});
