import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

test('nested keys and list positions join with _', () => {
  const text = JSON.stringify({ db: { up: true, lag: '1.5s', stale: false }, load: [1, { x: 2 }], message: 'fine' });
  const { values, message, samples, warned } = reading('json', text);
  expect(values).toEqual({ db_up: 1, db_lag: 1.5, db_stale: 0, load_0: 1, load_1_x: 2 });
  expect(samples?.[1]?.unit).toBe('s');
  expect({ message, warned }).toEqual({ message: 'fine', warned: [] });
});

test('what is not a number gives no sample, and one warning names it', () => {
  const { values, warned } = reading('json', '{"a":null,"b":"","c":"0x1f","d":1e999,"e":"NaN","f":"1,5","n":1}');
  expect(values).toEqual({ n: 1 });
  expect(warned).toEqual(['not a number, so not a sample: "a", "b", "c", "d", "e", and more']);
});

test.each([
  ['3', { value: 3 }],
  ['[4, 5]', { value_0: 4, value_1: 5 }],
  ['{}', {}],
])('the document %s is read', (text, values) => expect(reading('json', text).values).toEqual(values));

test('__proto__ is just a name', () => {
  expect(reading('json', '{"__proto__":{"x":1},"constructor":2}').values).toEqual({ __proto___x: 1, constructor: 2 });
});

test('keys that join to one name are a repeat', () => {
  expect(reading('json', '{"a_b":1,"a":{"b":2}}').warned).toEqual(['"a_b" is repeated; its first value is kept']);
});

test('what is nested too deep costs only itself', () => {
  const { values, warned } = reading('json', `{"deep":${'['.repeat(100_000)}1${']'.repeat(100_000)},"n":1}`);
  expect(values).toEqual({ n: 1 });
  expect(warned).toEqual([expect.stringMatching(/deeper than 16 levels/)]);
});

test('of one object a line, a bad line costs only itself', () => {
  const { values, warned } = reading('json', 'starting\n{"a":1}\n{"b":\n{"c":3}\n');
  expect(values).toEqual({ a: 1, c: 3 });
  expect(warned).toHaveLength(2);
});

test.each(['', '{"a":1', '{"a":Nothing}', '{"list":[\n{"a":1}\n'])('%j is bad output', (text) => {
  expect(read('json', text)).toMatchObject({ kind: 'failed', error: { kind: 'bad_output' } });
});
