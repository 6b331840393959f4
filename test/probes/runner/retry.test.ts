import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Abort, attemptWithin } from '../../../src/probes/runner/deadline.ts';
import { retryAfter } from '../../../src/probes/runner/retry.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const failed = (kind: string) => ({ kind: 'failed', error: { kind, message: 'no' } }) as never;
const read = { kind: 'read', reading: {} } as const;

async function retry(retries: number, answer: (number: number) => unknown, stop = new Abort()) {
  const times: number[] = [];
  const attempt = (number: number) => {
    times.push(Date.now());
    return answer(number) as never;
  };
  const running = retryAfter(
    attempt(1),
    performance.now(),
    { retries, retryDelayMs: 1000 },
    { attempt, onRetry: () => {}, stop },
  );
  await vi.runAllTimersAsync();
  return { ...(await running), waits: times.slice(1).map((time, index) => time - times[index]) };
}

test('waits between attempts grow, and are random even once they reach their cap', async () => {
  const [one, other] = [await retry(12, () => failed('exit')), await retry(12, () => failed('exit'))];
  expect([one.count, one.earlier.length]).toEqual([13, 12]);
  for (const [index, wait] of one.waits.slice(0, 6).entries()) {
    expect(wait).toBeGreaterThanOrEqual(1000 * 2 ** index);
    expect(wait).toBeLessThanOrEqual(2000 * 2 ** index);
  }
  expect(Math.max(...one.waits)).toBeLessThanOrEqual(600_000);
  expect(one.waits.at(-1)).not.toBe(other.waits.at(-1));
});

test('a success ends the retries', async () => {
  expect(await retry(5, (number) => (number < 3 ? failed('timeout') : read))).toMatchObject({ last: read, count: 3 });
});

test.each(['not_found', 'not_executable', 'bad_interpreter', 'missing_dependency', 'internal'])(
  '%s is not retried',
  async (kind) => expect((await retry(5, () => failed(kind))).count).toBe(1),
);

test('a target that is down is retried', async () => {
  expect((await retry(2, () => ({ kind: 'down', message: 'refused' }))).count).toBe(3);
});

test('a stop ends the wait for a retry', async () => {
  const stop = new Abort();
  setTimeout(() => stop.abort(), 500);
  expect((await retry(5, () => failed('exit'), stop)).count).toBe(1);
});

const deadline = () => ({ timeoutMs: 5000, graceMs: 1000, stop: new Abort() });

test('work that ignores its signal still ends as a timeout', async () => {
  const attempt = attemptWithin(() => new Promise(() => {}), deadline());
  await vi.advanceTimersByTimeAsync(6000);
  expect(await attempt).toEqual({ kind: 'failed', error: { kind: 'timeout', message: 'timed out after 5s' } });
});

test('work may give its own answer to the deadline', async () => {
  const down = { kind: 'down', message: 'no reply' } as const;
  const attempt = attemptWithin(
    ({ signal }) => new Promise((answer) => signal.addEventListener('abort', () => answer(down))),
    deadline(),
  );
  await vi.advanceTimersByTimeAsync(5000);
  expect(await attempt).toEqual(down);
});

test('work that throws is an internal failure', async () => {
  const bug = () => {
    throw new TypeError('oops');
  };
  const expected = { kind: 'failed', error: { kind: 'internal', message: 'oops' } };
  expect(attemptWithin(bug, deadline())).toEqual(expected);
  expect(await attemptWithin(async () => bug(), deadline())).toEqual(expected);
});
