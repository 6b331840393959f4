import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

test.each([
  ["OK | 'queue depth'=7;10;20  'it''s up'=1", { 'queue depth': 7, "it's up": 1 }],
  ['OK | rtt=0,250s;;;0,0;5,0 n=3', { rtt: 0.25, n: 3 }],
  ['UNKNOWN | temp=U;60;80 fans=2', { fans: 2 }],
  ['POOL OK | a=1\none fine\ntwo fine | b=2\nc=3\n', { a: 1, b: 2, c: 3 }],
  ['OK | w=4;2:;1: x=8;@1:2,@6:7', { w: 4, x: 8 }],
  ["OK|/=5MB;;;0;9 'a=b|c'=-1e3", { '/': 5, 'a=b|c': -1000 }],
  ['OK | loss=0%, rta=0.80', { loss: 0, rta: 0.8 }],
  ['OK\nlong text | late=1', { late: 1 }],
])('%j gives its samples', (text, values) => {
  const answer = reading('auto', text);
  expect(answer.values).toEqual(values);
  expect(answer).toMatchObject({ format: 'nagios', warned: [] });
});

test('a unit stays as printed', () => {
  expect(reading('nagios', 'OK | rtt=0,250s in=7c').samples).toEqual([
    { name: 'rtt', value: 0.25, unit: 's' },
    { name: 'in', value: 7, unit: 'c' },
  ]);
});

test('the message is the first line and the long output', () => {
  expect(reading('nagios', 'POOL OK | a=1\none fine\ntwo fine | b=2\nc=3\n').message).toBe(
    'POOL OK\none fine\ntwo fine',
  );
});

test('a | among the words stays in the message', () => {
  expect(reading('nagios', "PROCS OK: 2 with 'a|b' | procs=2\nx | y")).toMatchObject({
    message: "PROCS OK: 2 with 'a|b'\nx | y",
    values: { procs: 2 },
    warned: [],
  });
});

test.each(['e=', 'h=0x1F', 'h=0xff', 'n=NaN', 'i=inf', 'v=1.2.3', 'junk', '=3', "'open", "'no value'", 'a=9'])(
  'the item %s costs only itself',
  (item) => {
    const { values, warned } = reading('nagios', `OK | a=1 ${item} 'z z'=2`);
    expect(values).toEqual({ a: 1, 'z z': 2 });
    expect(warned).toHaveLength(1);
  },
);

test('the status comes from the exit code alone', () => {
  expect(reading('nagios', 'CRITICAL | a=99;1;2').findings).toBeUndefined();
  expect(reading('nagios', 'OK | a=1', { exitCode: 1 }).findings).toEqual([{ status: 'warn', message: 'OK' }]);
  expect(reading('nagios', '', { exitCode: 2 }).findings).toEqual([
    { status: 'crit', message: 'the plugin reported CRITICAL and gave no reason' },
  ]);
});

test("UNKNOWN is a failure in the plugin's words, and other codes are plain failures", () => {
  expect(read('nagios', 'UNKNOWN: no sensor | t=U', { exitCode: 3 })).toEqual({
    kind: 'failed',
    format: 'nagios',
    error: { kind: 'exit', message: 'UNKNOWN: no sensor', exit_code: 3 },
  });
  expect(read('nagios', 'OK', { exitCode: 127 })).toEqual({ kind: 'failed', format: 'nagios' });
});

test('any quoted labels come back', () => {
  const label = fc.string({ unit: fc.constantFrom(..."ab '=;|é"), minLength: 1 });
  fc.assert(
    fc.property(fc.uniqueArray(label), (names) => {
      const items = names.map((name, index) => `'${name.replaceAll("'", "''")}'=${index};1;2`);
      const { samples = [] } = reading('nagios', `OK | ${items.join(' ')}`);
      expect(samples).toEqual(names.map((name, value) => ({ name, value })));
    }),
    { numRuns: 1000 },
  );
});
