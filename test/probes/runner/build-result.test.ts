import { describe, expect, test } from 'vitest';
import type { Attempt } from '../../../src/model/attempt.ts';
import type { SeriesState } from '../../../src/model/result.ts';
import { buildResult } from '../../../src/probes/runner/build-result.ts';

const crit = [{ sample: 'value', labels: [], operator: '>', limit: 90, written: '90' }];
const probe = { name: 'P', timing: {}, source: { kind: 'command' }, warn: [], crit };

/** What each of these runs gives, one after another. */
function play(attempts: (Attempt | 'interrupted')[], runs = 1) {
  let states: SeriesState[] | undefined;
  return attempts.map((attempt) => {
    const interrupted = attempt === 'interrupted';
    const last = interrupted ? FAILURE : attempt;
    const run = { probe, host: 'h', id: 'r', time: 0, last, count: 1, earlier: [], durationMs: 1, interrupted };
    const built = buildResult(run as never, states, runs);
    if (!interrupted) states = built.states;
    return built;
  });
}

const read = (value: number, job = 'a', more = {}): Attempt => ({
  kind: 'read',
  reading: { samples: [{ name: 'value', value, labels: { job } }], ...more },
});
const FAILURE: Attempt = { kind: 'failed', error: { kind: 'exit', message: 'exited 1' } };

test.each<[string, Attempt | 'interrupted']>([
  ['a failure', FAILURE],
  ['a target that is down', { kind: 'down', message: 'refused' }],
  ['a skipped run', { kind: 'skipped', reason: 'the tool is not installed' }],
  ['an interrupted run', 'interrupted'],
  ['output that was cut', read(1, 'b', { truncated: true })],
  ['output that cannot be read', { kind: 'read', reading: { message: 'error' } }],
  ['NaN', read(1, 'b', { unread: [{ text: 'value{job="a"} NaN', reason: '', isAllowed: true }] })],
])('%s between two bad values is no recovery', (_, between) => {
  const built = play([read(99), between, read(99)]);
  for (const { result, changes } of built) {
    expect(result.findings).toContainEqual(expect.objectContaining({ labels: { job: 'a' }, status: 'crit' }));
    expect(result.status).not.toBe('ok');
    expect(changes.map(({ status }) => status)).not.toContain('ok');
  }
});

test.each(['warn', 'unknown'])('series that have gone end while the script says %s', (status) => {
  const findings = [{ status, message: 'slow' }];
  const built = play(Array.from({ length: 50 }, (_, run) => read(99, `job${run}`, { findings })));
  expect(built.at(-1)?.states.map(({ labels }) => labels?.job)).toEqual([undefined, 'job49']);
  expect(built.at(-1)?.changes).toContainEqual(expect.objectContaining({ labels: { job: 'job48' }, status: 'ok' }));
});

test('runs that are always cut, with new labels each time, keep a bounded number of series', () => {
  const cut = (run: number): Attempt => {
    const samples = Array.from({ length: 4000 }, (_, n) => ({
      name: 'value',
      value: 99,
      labels: { n: `${run}.${n}` },
    }));
    return { kind: 'read', reading: { samples, truncated: true } };
  };
  const counts = play([0, 1, 2, 3, 4].map(cut)).map(({ states }) => states.length);
  expect(counts.slice(2)).toEqual([12_001, 12_001, 12_001]);
});

test('a probe that was only ever interrupted is unknown', () => {
  const statuses = play(['interrupted', 'interrupted', read(1), 'interrupted']).map(({ result }) => result.status);
  expect(statuses).toEqual(['unknown', 'unknown', 'ok', 'ok']);
});

test('a status that for: holds back is in observed', () => {
  const results = play([read(99), read(99), read(1), FAILURE], 2).map(({ result }) => [result.status, result.observed]);
  expect(results).toEqual([
    ['ok', 'crit'],
    ['crit', undefined],
    ['crit', 'ok'],
    ['crit', 'unknown'],
  ]);
});

describe('a built-in', () => {
  const builtin = { ...probe, source: { kind: 'builtin' } };
  const resultOf = (reading: object, conditions = crit) => {
    const run = { probe: { ...builtin, crit: conditions }, time: 0, last: { kind: 'read', reading }, earlier: [] };
    const before = ['a', 'b'].map((job) => ({ name: 'value', labels: { job }, status: 'warn' as const, message: '' }));
    return buildResult(run as never, before, 1).result;
  };

  test('keeps the status of what gave no reading, and ends that of what has gone', () => {
    expect(resultOf({ unmeasured: [{ job: 'a' }] }).findings).toMatchObject([{ labels: { job: 'a' } }]);
  });

  test('cannot hold a sample that it could not read at all to a lower limit', () => {
    const reading = { unread: [{ text: 'value', reason: 'no access' }] };
    expect(resultOf(reading, [{ ...crit[0], operator: '<' }]).status).toBe('unknown');
  });

  test('cannot hold a sum to an upper limit when it could not read all the parts', () => {
    const reading = { samples: [{ name: 'value', value: 90 }], unread: [{ text: 'value', reason: 'no access' }] };
    expect(resultOf(reading)).toMatchObject({ status: 'unknown', message: 'cannot check value: no access' });
    expect(resultOf(reading, [{ ...crit[0], operator: '<' }]).status).toBe('ok');
  });
});
