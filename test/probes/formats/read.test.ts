import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FORMATS } from '../../../src/model/config.ts';
import { seriesKey } from '../../../src/model/result.ts';
import { read, reading } from './reading.ts';

const WRITERS = {
  pairs: (pairs) => pairs.map(([name, value]) => `${name}=${value}\n`).join(''),
  json: (pairs) => pairs.map(([name, value]) => `{"${name}":${value}}\n`).join(''),
  prometheus: (pairs) => pairs.map(([name, value]) => `${name} ${value}\n`).join(''),
  nagios: (pairs) => `OK | ${pairs.map(([name, value]) => `'${name}'=${value};1;2`).join(' ')}\n`,
  checkmk: (pairs) => pairs.map(([name, value]) => `0 S${name} ${name}=${value} fine\n`).join(''),
} satisfies Record<string, (pairs: [string, number][]) => string>;

const pairs = fc
  .array(fc.double({ noNaN: true, noDefaultInfinity: true }), { minLength: 1 })
  .map((values) => values.map((value, index): [string, number] => [`n_${index}`, value + 0]));

describe.each(Object.keys(WRITERS) as (keyof typeof WRITERS)[])('%s', (format) => {
  const write = WRITERS[format];

  test('auto reads back what was written', () => {
    fc.assert(
      fc.property(pairs, (written) => {
        const answer = reading('auto', write(written));
        expect([answer.format, answer.samples?.map(({ name, value }) => [name, value])]).toEqual([format, written]);
      }),
    );
  });

  test('output that is cut anywhere yields no half-read sample', () => {
    fc.assert(
      fc.property(pairs, fc.nat(), (written, at) => {
        const text = write(written);
        const answer = read(format, text.slice(0, at % text.length), { cut: true });
        if (answer.kind === 'failed') {
          expect(answer.error?.message).toMatch(/was cut/);
          return;
        }
        const { samples = [], truncated, warnings } = answer.reading;
        expect(samples.map(({ name, value }) => [name, value])).toEqual(written.slice(0, samples.length));
        expect([truncated, warnings?.[0]?.message]).toEqual([true, expect.stringMatching(/was cut/)]);
      }),
    );
  });

  test('samples past the limit are dropped, and the reading says so', () => {
    const text = write(['a', 'b', 'c'].map((name) => [name, 1]));
    const { samples, truncated, warned } = reading(format, text, { maxSamples: 2 });
    expect([samples?.length, truncated, warned]).toEqual([2, true, [expect.stringMatching(/limit of 2 samples/)]]);
    expect(reading(format, text, { maxSamples: 3 }).truncated).toBeUndefined();
  });

  test('a BOM, UTF-16, CRLF and colours change nothing', () => {
    const text = write(['a_1', 'b_2'].map((name) => [name, 15]));
    const forms = [
      `\uFEFF${text}`,
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
      text.replaceAll('\n', '\r\n'),
      `\x1b]0;title\x07${text.replaceAll('15', '\x1b[1;32m15\x1b(B\x1b[m')}`,
    ];
    for (const form of forms) expect(read('auto', form)).toEqual(read(format, text));
  });
});

test('Latin-1 becomes valid UTF-8', () => {
  expect(reading('auto', Buffer.from('OK caf\xe9 | n=1\n', 'latin1'))).toMatchObject({
    message: 'OK café',
    values: { n: 1 },
  });
});

test('a cut inside a character garbles nothing', () => {
  expect(reading('text', Buffer.from('café €').subarray(0, -1), { cut: true }).message).toBe('café');
});

test('a flood of bad lines gives a bounded list of warnings', () => {
  const { values, warned } = reading('pairs', `${'noise\n'.repeat(200_000)}n=1\n`);
  expect(values).toEqual({ n: 1 });
  expect([warned.length, warned.at(-1)]).toEqual([21, 'and 199980 more warnings']);
});

function expectSound(answer: ReturnType<typeof read>) {
  expect(JSON.stringify(answer)).not.toMatch(/(?<!\\)\\ud[89a-f]/);
  if (answer.kind === 'failed') return expect(answer.error?.message.length ?? 0).toBeLessThanOrEqual(4096);
  const { samples = [], warnings = [], message = '' } = answer.reading;
  expect(message.length).toBeLessThanOrEqual(4096);
  expect(warnings.length).toBeLessThanOrEqual(23);
  expect(warnings.filter((warning) => warning.message.length > 300)).toEqual([]);
  expect(samples.filter(({ name, value }) => !name || name.length > 256 || !Number.isFinite(value))).toEqual([]);
  expect(new Set(samples.map(seriesKey)).size).toBe(samples.length);
}

describe.each(FORMATS)('as %s', (format) => {
  const marks = [...'{}[]"\'=|;:,#\\ \n-P01a😀', '1e999', '\\ud800', '# HELP ', '"a":', 'a=1', '0 S '];
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array)),
    fc.string({ unit: fc.constantFrom(...marks), maxLength: 40, size: 'max' }),
    fc.json(),
  );

  test('arbitrary bytes give a sound answer', () => {
    fc.assert(
      fc.property(bytes, fc.boolean(), fc.constantFrom(0, 0, 0, 1, 2, 3), (stdout, cut, exitCode) => {
        expectSound(read(format, stdout, { cut, exitCode }));
      }),
      { numRuns: 300 },
    );
  });

  // A parser that is worse than linear would need minutes for these.
  test('one very long line gives a sound answer', () => {
    for (const start of ['', 'OK | ', 'a{b="', '0 S a=']) {
      for (const unit of ['1', ' ', "'", "' ", '\\', '[', '|', '😀', '\x1b]']) {
        expectSound(read(format, `${start}${unit.repeat(2 ** 17)}!`));
      }
    }
  });
});
