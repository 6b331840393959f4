import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

test('label values may hold braces, commas, backslashes and quotes', () => {
  expect(reading('auto', String.raw`jobs{set="{a,b}",dir="D:\\",size="3.5\" bay",} 4`).samples).toEqual([
    { name: 'jobs', value: 4, labels: { set: '{a,b}', dir: 'D:\\', size: '3.5" bay' } },
  ]);
});

test.each(['prometheus', 'auto'] as const)('as %s, an empty value and 1,5 cost only their lines', (format) => {
  const { values, warned, prometheus } = reading(format, 'good 1\nempty \ncomma 1,5\nlast 2');
  expect(values).toEqual({ good: 1, last: 2 });
  expect(warned).toHaveLength(2);
  expect(prometheus).toEqual({});
});

test('histograms and summaries keep their samples, help and type', () => {
  const { values, prometheus, warned } = reading(
    'auto',
    String.raw`# HELP wait_seconds Time in C:\\queue.\nSecond line.
# TYPE wait_seconds histogram
wait_seconds_bucket{le="0.5"} 3 1700000000000
wait_seconds_bucket { le = "+Inf" } 4 -12
wait_seconds_sum 1.5e0
wait_seconds_count 4
# a comment
# TYPE rtt summary
rtt{quantile="0.9"} NaN
rtt_sum +Inf
rtt_count 0
`,
  );
  expect(values).toEqual({
    'wait_seconds_bucket{le="0.5"}': 3,
    'wait_seconds_bucket{le="+Inf"}': 4,
    wait_seconds_sum: 1.5,
    wait_seconds_count: 4,
    rtt_count: 0,
  });
  expect(prometheus).toEqual({
    wait_seconds: { type: 'histogram', help: 'Time in C:\\queue.\nSecond line.' },
    rtt: { type: 'summary' },
  });
  expect(warned).toEqual([]);
});

test('OpenMetrics has exemplars, and ends at # EOF', () => {
  const text = '# UNIT a_seconds seconds\na_total 1 # {id="x y"} 0.5\nb_total 2 17.5 # {} 1\n# EOF\nlate 3\n';
  const { values, warned } = reading('prometheus', text);
  expect(values).toEqual({ a_total: 1, b_total: 2 });
  expect(warned).toEqual([expect.stringMatching(/line 5.*EOF/)]);
});

test('quoted names and __proto__ are just text', () => {
  const { values, prometheus } = reading('prometheus', '# TYPE __proto__ gauge\n{"a.b","c d"="1",__proto__="x"} 2');
  expect(values).toEqual({ 'a.b{__proto__="x",c d="1"}': 2 });
  expect(Object.keys(prometheus ?? {})).toEqual(['__proto__']);
});

test.each([
  'a{x=1} 1',
  'a{x="1} 1',
  'a{x="1" y="2"} 1',
  'a{x="1",x="2"} 1',
  'a{ 1',
  'a-b 1',
  'a-1',
  '9a 1',
  '{x="1"} 1',
  'a 0x10',
  'a 1 ms',
  'a 1 2 3',
  '# TYPE a sometimes',
  'ok{empty=""} 2',
  `${'n'.repeat(257)} 1`,
  `a{x="${'v'.repeat(1025)}"} 1`,
  `a{${Array.from({ length: 33 }, (_, index) => `l${index}="v"`)}} 1`,
])('bad line %# costs only itself', (line) => {
  const { values, warned } = reading('prometheus', `ok 1\n${line}\nlast 2\n`);
  expect(values).toEqual({ ok: 1, last: 2 });
  expect(warned).toEqual([expect.stringMatching(/^output line 2: /)]);
});

test('metrics that are described and have no samples yet are a success, and prose is not', () => {
  expect(reading('prometheus', '# TYPE jobs gauge\n').values).toEqual({});
  expect(read('prometheus', 'no such file')).toMatchObject({ error: { kind: 'bad_output' } });
});

test('any label value survives its escapes', () => {
  const text = fc.string({ unit: fc.constantFrom(...'\\"\n{},=#| né😀'), minLength: 1 });
  fc.assert(
    fc.property(text, (value) => {
      const written = value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
      expect(reading('auto', `m{l="${written}"} 1\n`).samples).toEqual([{ name: 'm', value: 1, labels: { l: value } }]);
    }),
  );
});
