import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/scratch.ts';
import { inputOf } from './inputs.ts';
import { tryParse } from './target.ts';
import { TARGETS } from './targets/all.ts';

test.each(Object.entries(TARGETS))('the target %s takes each of its seeds', async (_, target) => {
  const folder = scratch();
  for (const seed of target.seeds) expect(await tryParse(target, Buffer.from(seed), folder), String(seed)).toBe(true);
});

test('a seed and a number name one input', () => {
  const inputs = (seed: number) => Array.from({ length: 20 }, (_, n) => inputOf(TARGETS.cron, seed, n).at(100));
  expect(inputs(1)).toEqual(inputs(1));
  expect(inputs(1)).not.toEqual(inputs(2));
});

test('a planted crash, abort, hang and memory overrun are found, and their inputs are kept', () => {
  const out = scratch();
  const faults = ['abort', 'crash', 'hang', 'memory'];
  const number = Array.from({ length: 50 }, (_, n) => inputOf({ seeds: ['a=1'] }, 1, n)).findIndex(
    ({ kind, at }) => kind === 'mutant' && !at(0).includes('='),
  );
  const flags = ['--seed', '1', '--case', `${number}`, '--hang', '0.5', '--out', out];
  const planted = ['scripts/run-typescript.mjs', 'test/fuzz/planted.ts', 'sound', ...faults, ...flags];
  const { status, stdout } = spawnSync(process.execPath, planted, { encoding: 'utf8' });
  expect(stdout).toContain('FOUND in abort: it died (SIGABRT)');
  expect(stdout).toContain('FOUND in crash: SyntaxError');
  expect(stdout).toContain('FOUND in hang: it hangs');
  expect(stdout).toContain('FOUND in memory: RangeError');
  expect(stdout).toContain(`Finds in: ${faults.join(' ')}\n`);
  expect(status).toBe(1);
  expect(readdirSync(out).sort()).toEqual(faults.map((name) => `${name}-1-${number}`));
  expect(readFileSync(join(out, `abort-1-${number}`))).toEqual(inputOf({ seeds: ['a=1'] }, 1, number).at(0));
});
