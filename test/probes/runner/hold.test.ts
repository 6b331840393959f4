import { expect, test } from 'vitest';
import type { Held } from '../../../src/model/result.ts';
import { hold } from '../../../src/probes/runner/hold.ts';

/** The held status of one series after each of these runs. */
function statuses(seen: string, runs: number) {
  let held: Held[] = [];
  return seen
    .split(' ')
    .map((status) => {
      const findings = status === 'ok' ? [] : [{ name: 'value', status, message: status }];
      held = hold(held, findings as never, [{ name: 'value', value: 1 }], runs).held;
      return held[0]?.status ?? 'ok';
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
])('%s, held for %i, is %s', (seen, runs, expected) => {
  expect(statuses(seen, runs)).toBe(expected);
});

const disk = (mount: string) => ({ name: 'used_percent', labels: { mount } });
const full = (mount: string) => ({ ...disk(mount), status: 'crit' as const, message: `${mount} is full` });

test('one series is news while another is already crit, and a first ok is none', () => {
  const samples = ['/', '/var', '/home'].map((mount) => ({ ...disk(mount), value: 1 }));
  const { changes } = hold([full('/var')], [full('/var'), full('/home')], samples, 1);
  expect(changes).toEqual([{ ...full('/home'), previous: 'ok' }]);
});

test('a series that is no longer reported has recovered', () => {
  expect(hold([full('/var')], [], [], 1)).toMatchObject({ held: [], changes: [{ status: 'ok', previous: 'crit' }] });
});

test.each([
  ['a failed run', { status: 'unknown' as const, message: 'timed out' }],
  ['a hung mount', { labels: { mount: '/var' }, status: 'crit' as const, message: 'hung' }],
])('%s does not pass for the recovery of the series behind it', (_, finding) => {
  const { held, changes } = hold([full('/var')], [finding], [], 1);
  expect(held).toContainEqual(full('/var'));
  expect(changes).toEqual([{ ...finding, previous: 'ok' }]);
});
