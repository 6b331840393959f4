import { expect, test } from 'vitest';
import { NewPids } from '../../../src/system/host/new-pids.ts';
import { fixtureHost } from '../../probes/builtins/fixture-host.ts';

const LISTED = [1, 7];

/** Gives a function that moves the clock and the last pid on, and takes the pids. A listing always gives `LISTED`. */
function pidsFrom(first: number | '') {
  const loadavg = (last) => ({ 'proc/loadavg': `0.00 0.01 0.05 1/90 ${last}\n` });
  const { host, later } = fixtureHost({ 'proc/1/stat': '', 'proc/7/stat': '', ...loadavg(first) });
  const pids = new NewPids(host);
  const take = (last, seconds = 1) => {
    later(seconds, loadavg(last));
    return pids.take(10).sort((a, b) => a - b);
  };
  expect(take(first)).toEqual(LISTED);
  take(first);
  return take;
}

test('each new pid is offered twice', () => {
  const take = pidsFrom(100);
  expect([take(100), take(102), take(103), take(103), take(103)]).toEqual([[], [101, 102], [101, 102, 103], [103], []]);
});

test('/proc is listed when the pids wrap around, or too many are new', () => {
  const take = pidsFrom(100);
  expect([take(50), take(51), take(52), take(70)]).toEqual([LISTED, LISTED, [51, 52], LISTED]);
});

test('/proc is listed after half a minute, but only if something has forked', () => {
  const take = pidsFrom(100);
  expect([take(100, 60), take(101), take(101)]).toEqual([[], LISTED, [101]]);
});

test.each([0, ''] as const)('/proc is always listed where the last pid is "%s"', (last) => {
  expect(pidsFrom(last)(last)).toEqual(LISTED);
});
