import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Tuning } from '../../src/agent/v8-tuning.ts';

const OPTIMISER = expect.stringMatching(/^--opt /);
const GROWTH = expect.stringContaining('growth-factor=2');

/** The flags that are set, and whether the agent counted as busy at each review. */
function tuned(cpuMsByTenSeconds, probes = 8) {
  const [flags, busy] = [[], []];
  const tuning = new Tuning((set) => flags.push(set), { review: (_, isBusy) => busy.push(isBusy) });
  tuning.expectProbes(probes);
  for (const [index, cpuMs] of cpuMsByTenSeconds.entries()) tuning.review({ cpuMs, elapsedMs: 10_000 * index });
  return { flags, busy, restored: flags.slice(1).filter((set) => !set.startsWith('--bytecode')) };
}

test('an agent that is busy only while it starts, or in bursts, stays without the optimiser', () => {
  const { flags, restored, busy } = tuned([900, 1000, 3000, 3100, 5000]);
  expect(flags[0]).toContain('--no-opt');
  expect(restored).toEqual([]);
  expect(busy).not.toContain(true);
});

test('bytecode is dropped early only until the first review', () => {
  const ages = (cpuMs) =>
    tuned(cpuMs)
      .flags.join(' ')
      .match(/(?<=old-age=)\d+/g);
  expect([ages([900]), ages([900, 1000, 1100])]).toEqual([['1'], ['1', '6']]);
});

test('an agent that becomes busy gets the optimiser, once', () => {
  expect(tuned([300, 350, 850, 1350, 1360, 1860, 2360])).toMatchObject({
    restored: [OPTIMISER],
    busy: [false, false, true, true, true, true],
  });
});

test('however busy an agent is, its young generation stays small', () => {
  expect(tuned([300, 800, 2800, 4800]).restored).toEqual([OPTIMISER]);
});

test('a kit of thousands of probes gets both before its first runs', () => {
  expect(tuned([], 300).restored).toEqual([]);
  expect(tuned([], 10_000).restored).toEqual([OPTIMISER, GROWTH]);
});

test('this Node knows every flag', () => {
  const script = 'for (const flags of JSON.parse(process.argv[1])) v8.setFlagsFromString(flags)';
  const flags = JSON.stringify(tuned([0, 5000], 10_000).flags);
  const node = spawnSync(process.execPath, ['-e', script, flags], { encoding: 'utf8' });
  expect(node).toMatchObject({ status: 0, stdout: '', stderr: '' });
});
