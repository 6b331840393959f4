import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Program } from '../../../src/model/config.ts';
import { readSideChannel, sideChannelEnvironment } from '../../../src/probes/scripts/side-channel.ts';
import { bashScript, watched } from './run-traced.ts';

const record = (fields: string[]) => `\0${fields.join('\0')}\0\n`;
const END = { exitCode: 1, stderr: '', cut: false };

test('any bytes, and any records, are read without harm', () => {
  const kind = fc.constantFrom('run', 'failed', 'script', 'die', 'sample', 'step', 'status', 'log', 'own_error_trap');
  const field = fc.oneof(fc.constantFrom('0', '1', '2', '', 'exit', '1e999', 'a=b', '0 1 0'), fc.string());
  const records = fc.array(fc.tuple(kind, fc.array(field, { maxLength: 14, size: 'max' })), { size: 'medium' });
  const shaped = records.map((all) => Buffer.from(all.map(([name, fields]) => record([name, ...fields])).join('')));
  fc.assert(
    fc.property(fc.oneof(shaped, fc.uint8Array().map(Buffer.from)), fc.string(), (bytes, stderr) => {
      const { samples, warnings } = readSideChannel(bytes, { ...END, stderr });
      expect(samples.every(({ value }) => Number.isFinite(value))).toBe(true);
      expect(warnings.length).toBeLessThanOrEqual(20);
    }),
  );
});

test('a flood is bounded', () => {
  const flood = Array.from({ length: 5000 }, (_, n) => [
    record(['log', 'info', 'x'.repeat(n === 0 ? 100_000 : 1)]),
    record(['step', 'a', 'OK']),
    record(['failed', '2', '2', '0', '3', `c${n}`, '/', 'x.sh', 'main', `${n}`]),
  ]);
  const { logs, steps, warnings } = readSideChannel(Buffer.from(flood.flat().join('')), END);
  expect([logs.length, steps.length, warnings.length]).toEqual([100, 100, 20]);
  expect(logs[0].message.length).toBeLessThanOrEqual(2000);
});

test('half a record is dropped', () => {
  const bytes = Buffer.from(record(['sample', 'n', '1234']).slice(0, -4));
  expect(readSideChannel(bytes, { ...END, cut: true }).samples).toEqual([]);
});

test('no line is reported when the end of the channel is missing', async () => {
  const { bytes } = await watched(bashScript('false'));
  expect(readSideChannel(bytes, END).failure?.line).toBe(2);
  expect(readSideChannel(bytes, { ...END, cut: true }).failure).toBeUndefined();
});

test("a probe's own BASH_ENV is kept", () => {
  const program = { run: ['x.sh'], diagnose: true, env: { BASH_ENV: '/etc/mine' } } as unknown as Program;
  expect(Object.keys(sideChannelEnvironment(program, 9))).toEqual(['PROBE_LIB', 'PROBE_CHANNEL_FD']);
});
