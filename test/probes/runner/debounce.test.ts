import { expect, test } from 'vitest';
import type { SeriesState } from '../../../src/model/result.ts';
import { debounce } from '../../../src/probes/runner/debounce.ts';

/** The debounced status of one series after each of these runs. */
function statuses(seen: string, runs: number) {
  let states: SeriesState[] = [];
  return seen
    .split(' ')
    .map((status) => {
      const findings = status === 'ok' ? [] : [{ name: 'value', status, message: status }];
      states = debounce(states, findings as never, [{ name: 'value', value: 1 }], runs).states;
      return states[0]?.status ?? 'ok';
    })
    .join(' ');
}

test.each([
  ['ok warn crit ok', 1, 'ok warn crit ok'],
  ['crit crit crit ok ok ok', 3, 'ok ok crit crit crit ok'],
  ['crit crit ok crit crit ok', 3, 'ok ok ok ok ok ok'],
  ['warn crit warn crit crit crit', 3, 'ok ok warn warn warn crit'],
  ['warn crit crit crit', 3, 'ok ok warn crit'],
  ['crit crit ok warn ok ok', 2, 'ok crit crit warn warn ok'],
])('%s, with for: %i, is %s', (seen, runs, expected) => {
  expect(statuses(seen, runs)).toBe(expected);
});

const disk = (mount: string) => ({ name: 'used_percent', labels: { mount } });
const full = (mount: string) => ({ ...disk(mount), status: 'crit' as const, message: `${mount} is full` });

test('one series is news while another is already crit, and a first ok is none', () => {
  const samples = ['/', '/var', '/home'].map((mount) => ({ ...disk(mount), value: 1 }));
  const { changes } = debounce([full('/var')], [full('/var'), full('/home')], samples, 1);
  expect(changes).toEqual([{ ...full('/home'), previous: 'ok' }]);
});

test('a series that is no longer reported has recovered', () => {
  expect(debounce([full('/var')], [], [], 1)).toMatchObject({
    states: [],
    changes: [{ status: 'ok', previous: 'crit' }],
  });
});

test.each([
  ['a failed run', { status: 'unknown' as const, message: 'timed out' }],
  ['a hung mount', { labels: { mount: '/var' }, status: 'crit' as const, message: 'hung' }],
])('%s does not pass for the recovery of the series behind it', (_, finding) => {
  const { states, changes } = debounce([full('/var')], [finding], [], 1);
  expect(states).toContainEqual(full('/var'));
  expect(changes).toEqual([{ ...finding, previous: 'ok' }]);
});
