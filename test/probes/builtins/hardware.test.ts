import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, truncateSync, utimesSync } from 'node:fs';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import type { describeHardware } from '../../../src/probes/builtins/hardware.task.ts';
import { hardware } from '../../../src/probes/builtins/hardware.ts';
import { Host } from '../../../src/system/host/host.ts';
import { runTask } from '../../../src/system/process/task.ts';
import { scratch } from '../../support/scratch.ts';
import { serverReport } from '../formats/server-report.ts';

const text = JSON.stringify(serverReport(), null, 2);

async function measure(file?: string, state?: string, signal = new AbortController().signal) {
  const agent = { history: () => ({ times: [], values: [] }), vitals: () => undefined, stateDir: () => state };
  return hardware.create({ options: { file }, host: new Host(), agent })({ timeoutMs: 60_000, signal });
}

const saved = (content: string | Buffer) => join(scratch({ 'lshw.json': content }), 'lshw.json');
const useLshw = (script: string) =>
  vi.stubEnv('PATH', `${scratch({ lshw: `#!/bin/sh\n${script}\n` })}:${process.env.PATH}`);

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['UTF-8', text],
  ['UTF-16 and CRLF', Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['Latin-1', Buffer.from(text, 'latin1')],
])('a saved report in %s is read', async (_, content) => {
  expect(await measure(saved(content))).toMatchObject({ reading: { report: { product: 'Café Rack 100' } } });
});

test('a saved report has an age, and every sample is a declared one', async () => {
  const file = saved(text);
  utimesSync(file, 0, Date.now() / 1000 - 86_400);
  const attempt = await measure(file);
  const samples = attempt.kind === 'read' ? (attempt.reading.samples ?? []) : [];
  expect(samples.map(({ name, unit }) => [name, unit])).toEqual(
    Object.entries(hardware.samples).map(([name, { unit }]) => [name, unit]),
  );
  expect(samples.at(-1)?.value).toBeCloseTo(86_400, -3);
});

test('a report that is not valid fails, and is saved in rejected/', async () => {
  const state = scratch();
  const attempt = await measure(saved(text.slice(0, 500)), state);
  const [name = ''] = readdirSync(join(state, 'rejected'));
  expect(attempt).toMatchObject({ error: { kind: 'bad_output', message: expect.stringContaining(name) } });
  expect(readFileSync(join(state, 'rejected', name), 'utf8')).toBe(text.slice(0, 500));
});

test('a missing file, a folder, a pipe and a huge file are told apart', async () => {
  const dir = scratch({ huge: '' });
  execFileSync('mkfifo', [join(dir, 'pipe')]);
  truncateSync(join(dir, 'huge'), 2 ** 25);
  const faults = {
    missing: /does not exist/,
    '.': /not a regular/,
    pipe: /not a regular/,
    huge: /larger than the 16MiB/,
  };
  for (const [name, message] of Object.entries(faults)) {
    expect(await measure(join(dir, name))).toMatchObject({ error: { message: expect.stringMatching(message) } });
  }
});

test('an lshw that warns on stderr has still succeeded', async () => {
  useLshw(`echo 'WARNING: not root' >&2; cat '${saved(text)}'`);
  expect(await measure()).toMatchObject({ kind: 'read', reading: { report: { serial: 'S123' } } });
});

test.each([
  ['echo oops >&2; exit 2', { kind: 'exit', exit_code: 2, stderr: 'oops' }],
  ['kill -TERM $$', { kind: 'signal', signal: 'SIGTERM' }],
  ['echo "{"', { kind: 'bad_output' }],
])('an lshw that does %j has failed', async (script, error) => {
  useLshw(script);
  expect(await measure()).toMatchObject({ kind: 'failed', error });
});

test('an lshw that hangs ends at the deadline', async () => {
  useLshw('sleep 600');
  await expect(measure(undefined, undefined, AbortSignal.timeout(200))).rejects.toMatchObject({ name: 'TimeoutError' });
});

test('systeminformation describes this machine', async () => {
  const report = await runTask<typeof describeHardware>('hardware', undefined);
  expect(report).toMatchObject({ source: 'systeminformation', processors: { 0: { id: 'cpu@0' } } });
  expect(report.memory_bytes).toBeGreaterThanOrEqual(totalmem());
});
