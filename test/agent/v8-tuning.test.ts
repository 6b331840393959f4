import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Tuning } from '../../src/agent/v8-tuning.ts';

function flagsAfter(cpuMsByTenSeconds) {
  const flags = [];
  const tuning = new Tuning(
    (set) => flags.push(set),
    () => {},
  );
  for (const [index, cpuMs] of cpuMsByTenSeconds.entries()) tuning.review({ cpuMs, elapsedMs: 10_000 * index });
  return flags;
}

test('an agent that is busy only while it starts stays without the optimiser', () => {
  expect(flagsAfter([900, 1000, 1100])).toEqual([expect.stringContaining('--no-opt')]);
});

test('an agent that becomes busy gets the optimiser, once', () => {
  expect(flagsAfter([300, 350, 850, 860, 1360]).slice(1)).toEqual(['--opt --maglev']);
});

test('only a very busy agent lets its young generation grow', () => {
  expect(flagsAfter([300, 800, 2800, 4800]).slice(1)).toEqual([
    '--opt --maglev',
    expect.stringContaining('growth-factor=2'),
  ]);
});

test('a kit of thousands of probes gets both before its first runs', () => {
  const flags = [];
  const tuning = new Tuning((set) => flags.push(set));
  tuning.expectProbes(300);
  expect(flags).toHaveLength(1);
  tuning.expectProbes(10_000);
  tuning.expectProbes(10_000);
  expect(flags.slice(1)).toEqual(['--opt --maglev', expect.stringContaining('growth-factor=2')]);
});

test('memory is released once the start is over, and then each hour', () => {
  const releasedAt = [];
  let seconds = 0;
  const tuning = new Tuning(
    () => {},
    () => releasedAt.push(seconds),
  );
  for (; seconds < 8000; seconds += 10) tuning.review({ cpuMs: 0, elapsedMs: 1000 * seconds });
  expect(releasedAt).toEqual([10, 3610, 7210]);
});

test('this Node knows every flag', () => {
  const script = 'for (const flags of JSON.parse(process.argv[1])) v8.setFlagsFromString(flags)';
  const node = spawnSync(process.execPath, ['-e', script, JSON.stringify(flagsAfter([0, 5000]))], { encoding: 'utf8' });
  expect(node).toMatchObject({ status: 0, stdout: '', stderr: '' });
});
