import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { beforeAll, expect, test } from 'vitest';
import { jsonLines, probeAgent, site } from '../support/cli.ts';
import { needPackages } from '../support/debian.ts';
import { scratch } from '../support/scratch.ts';

beforeAll(() => needPackages('lshw'));

const kit = (probe: unknown, files = {}) =>
  site({ 'default.yaml': JSON.stringify({ probes: { HARDWARE: probe } }), ...files });

test('as root, the built-in, a saved report and a command give the same whole report', async () => {
  const [own] = await kit(true).json('once');
  expect(own).toMatchObject({ outcome: 'success', status: 'ok', report: { source: 'lshw' } });
  expect(own.report.partial).toBeUndefined();
  expect(own.report.memory_bytes / totalmem()).toBeCloseTo(1, 0);
  expect(own.report.processors.length).toBeGreaterThan(0);
  expect(own.report.processors.length).toBeLessThanOrEqual(
    readFileSync('/proc/cpuinfo', 'utf8').match(/^processor/gm)?.length ?? 0,
  );

  const dump = execFileSync('lshw', ['-json'], { env: { PATH: process.env.PATH } });
  const [saved] = await kit({ with: { file: 'data/lshw.json' } }, { 'data/lshw.json': dump }).json('once');
  const [command] = await kit({ run: 'LC_ALL=C lshw -json' }).json('once');
  expect([saved.report, command.report]).toEqual([own.report, own.report]);
});

test.each(['', '2>&1'])('as nobody, lshw -json %s is a success marked partial', async (redirect) => {
  const run = `setpriv --reuid=nobody --regid=nogroup --clear-groups lshw -json ${redirect}`;
  expect(await kit({ run, format: 'lshw' }).json('once')).toMatchObject([
    { outcome: 'success', status: 'ok', message: expect.stringContaining('partial'), report: { partial: true } },
  ]);
});

test('without lshw, systeminformation gives a report of the same shape', async () => {
  const { flags, json } = kit(true);
  const [{ report: whole }] = await json('once');
  const [{ report }] = jsonLines((await probeAgent(['once', '--json', ...flags], { PATH: scratch() })).stdout);
  const lists = (of: object) => Object.entries(of).flatMap(([key, value]) => (Array.isArray(value) ? [key] : []));
  expect(report.source).toBe('systeminformation');
  expect(lists(report)).toEqual(lists(whole));
  expect(report.memory_bytes / whole.memory_bytes).toBeCloseTo(1, 0);
});
