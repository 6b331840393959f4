import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseCondition } from '../../src/config/condition.ts';
import { findBuiltin } from '../../src/probes/builtins/all.ts';

test.each([
  ['value>-1.5e3', { sample: 'value', operator: '>', limit: -1500 }],
  ['used >= 90 %', { limit: 90, written: '90 %' }],
  ['free < 500MiB', { limit: 500 * 2 ** 20, measure: 'bytes' }],
  ['rate > 1MB/s', { limit: 1e6, measure: 'bytes' }],
  ['age > 1h 30m', { limit: 5400, measure: 'seconds' }],
  ['offset < -250ms', { limit: -0.25, measure: 'seconds' }],
  ['a > 5m', { limit: 300, measure: 'seconds' }],
  ['a > 5M', { limit: 5 * 2 ** 20, measure: 'bytes' }],
  ["'it''s up' != 1", { sample: "it's up", operator: '!=' }],
  ['"queue depth" == 0', { sample: 'queue depth' }],
  ['/var > 1GB', { sample: '/var' }],
  [
    'a{ x="}, >", y=~"sd\\w+", z!=/var, } <= 1',
    {
      labels: [
        { name: 'x', operator: '=', value: '}, >' },
        { name: 'y', operator: '=~', value: 'sd\\w+' },
        { name: 'z', operator: '!=', value: '/var' },
      ],
    },
  ],
])('%s is read', (text, condition) => {
  expect(parseCondition(text)).toMatchObject(condition);
});

test.each([
  ['> 90', 'name of a sample'],
  ['90', 'must compare'],
  ['a = 1', 'must compare'],
  ['queue depth > 1', 'goes in quotes'],
  ['a > 1,5', 'must end in a number'],
  ['a > 1e999', 'must end in a number'],
  ['a > 5 apples', 'must end in a number'],
  ['a > 1 and b > 2', 'one comparison'],
  ['a{x="1" > 1', 'labels of the form'],
  ['a{x=~"("} > 1', 'bad regular expression'],
  [`${'a'.repeat(1000)} > 1`, 'longer than'],
])('bad condition %# is refused', (text, message) => {
  expect(parseCondition(text)).toContain(message);
});

test.each([
  ['used_percent{mont="/"} > 1', 'did you mean "mount"?'],
  ['free > 1', 'it has used_percent'],
  ['used_percent > 5GiB', 'which is in %'],
  ['available_bytes < 10%', 'which is in B'],
  ['available_bytes < 2h', 'which is in B'],
  ['available_bytes < 2MB/s', 'which is in B'],
])('%s cannot fit DISK_SPACE', (text, message) => {
  expect(parseCondition(text, findBuiltin('DISK_SPACE'))).toContain(message);
});

test("a built-in's sample settles what m means", () => {
  const parse = (text: string) => parseCondition(text, findBuiltin('DISK_SPACE'));
  expect(parse('available_bytes < 5m')).toMatchObject({ measure: 'bytes' });
  expect(parse('hours_until_full < 90M')).toMatchObject({ measure: 'seconds', limit: 5400 });
});

test('any name and label value can be quoted', () => {
  const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  fc.assert(
    fc.property(fc.string(), fc.string(), fc.integer(), (sample, value, limit) => {
      expect(parseCondition(`${quote(sample)}{l=${quote(value)}} > ${limit}`)).toMatchObject({
        sample,
        limit,
        labels: [{ value }],
      });
    }),
  );
});
