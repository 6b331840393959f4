import { expect, test } from 'vitest';
import { readOutput } from '../../../src/probes/formats/read.ts';

const read = (text: string, format: 'result' | 'auto' = 'result') =>
  readOutput({ stdout: Buffer.from(text), cut: false, exitCode: 0, format, program: 'x', maxSamples: 10 });

test('status, message, samples and report are taken as they are', () => {
  const samples = [{ name: 'lag', value: 1.5, unit: 's', labels: { db: 'shop' } }];
  expect(
    read(JSON.stringify({ status: 'crit', message: 'behind', samples, report: { role: 'replica' } })),
  ).toMatchObject({
    reading: {
      message: 'behind',
      samples,
      report: { role: 'replica' },
      findings: [{ status: 'crit', message: 'behind' }],
    },
  });
});

test.each([
  ['', 'nothing to read'],
  ['[]', 'not a JSON object'],
  ['{}', 'none of status'],
  ['{"status": "CRITICAL"}', 'ok, warn, crit or unknown'],
  ['{"status": null, "message": "x"}', 'ok, warn, crit or unknown'],
  ['{"state": "crit", "message": "x"}', 'unknown key "state"'],
  ['{"samples": {"a": 1}}', 'must be a list'],
  ['{"status": "ok"}\n{"status": "crit"}', 'not valid JSON'],
  [`{"report": ${'{"a":'.repeat(17)}1${'}'.repeat(17)}}`, 'deeper than 16'],
])('%j is a failure, and never ok', (text, reason) => {
  expect(read(text)).toMatchObject({
    kind: 'failed',
    error: { kind: 'bad_output', message: expect.stringContaining(reason) },
  });
});

test('a bad sample costs only itself, and a threshold can see that it is missing', () => {
  expect(read('{"samples": [{"name": "a", "value": NaN}, 7, {"name": "b", "value": 2}]}')).toMatchObject({
    reading: { samples: [{ name: 'b', value: 2 }], unread: [{ text: 'a' }, { text: '' }] },
  });
});

test('under auto, a status key gets a hint', () => {
  expect(JSON.stringify(read('{"status": "crit", "n": 1}', 'auto'))).toContain('format: result');
  expect(JSON.stringify(read('{"db": {"status": 1}}', 'auto'))).not.toContain('format: result');
});
