import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

const statusOf = (line: string) => reading('checkmk', line).findings?.[0]?.status;

test('each service is a finding and a label, the worst first', () => {
  const { format, values, findings, message } = reading(
    'auto',
    String.raw`<<<local:sep(0)>>>
0 "Mail queue" depth=7;10;20|age=3s All fine
cached(1700000000,600) 2 Backup - Too old\nsince Monday
3 Sensor -
`,
  );
  expect(format).toBe('checkmk');
  expect(values).toEqual({ 'depth{service="Mail queue"}': 7, 'age{service="Mail queue"}': 3 });
  expect(findings).toEqual([
    { labels: { service: 'Backup' }, status: 'crit', message: 'Backup: Too old\nsince Monday' },
    { labels: { service: 'Sensor' }, status: 'unknown', message: 'Sensor' },
    { labels: { service: 'Mail queue' }, status: 'ok', message: 'Mail queue: All fine' },
  ]);
  expect(message).toMatch(/^Backup: Too old.*Mail queue: All fine$/s);
});

test.each([
  ['n=29;30;40', 'ok'],
  ['n=30;30;40', 'warn'],
  ['n=40;30;40', 'crit'],
  ['n=10;10:30;5:40', 'ok'],
  ['n=9;10:30;5:40', 'warn'],
  ['n=4;10:;5:', 'crit'],
  ['n=50;;40', 'crit'],
  ['n=50', 'ok'],
  ['a=1;5;6|b=5;5;6', 'warn'],
  ['-', 'ok'],
  ['n=;30;40', 'unknown'],
  ['n=1;many;40', 'unknown'],
])('state P with %s is %s', (metrics, status) => expect(statusOf(`P Job ${metrics} text`)).toBe(status));

test('a fixed state ignores the levels, and state P names the one that fired', () => {
  expect(statusOf('0 Job n=99;1;2')).toBe('ok');
  expect(reading('checkmk', 'P Job n=99;1;2 busy').message).toBe('Job: busy, n 99 >= 2');
});

test('a bad line or metric costs only itself', () => {
  const { values, warned } = reading('checkmk', '7 A - x\n0 "open - x\n1 B a=x|b=2 text\n');
  expect(values).toEqual({ 'b{service="B"}': 2 });
  expect(warned).toHaveLength(3);
  expect(read('checkmk', '2 files copied')).toMatchObject({ error: { kind: 'bad_output' } });
});

test('a repeated service keeps its worst state', () => {
  expect(reading('checkmk', '0 A - fine\n2 A - broken\n1 A - slow').findings).toMatchObject([{ status: 'crit' }]);
});

test('services count against the limit of samples', () => {
  const { findings, truncated } = reading('checkmk', '0 A -\n0 B -\n0 C -', { maxSamples: 2 });
  expect([findings?.length, truncated]).toEqual([2, true]);
});

test('levels fire at or above the upper, and below the lower', () => {
  const small = fc.integer({ min: -5, max: 5 });
  fc.assert(
    fc.property(small, small, small, (value, lower, upper) => {
      expect(statusOf(`P S n=${value};${lower}:${upper}`)).toBe(value >= lower && value < upper ? 'ok' : 'warn');
    }),
  );
});
