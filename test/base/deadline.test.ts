import { getEventListeners, once } from 'node:events';
import { expect, test } from 'vitest';
import { untilAborted, waitAtMost, withDeadline } from '../../src/base/deadline.ts';
import { HOUR } from '../../src/base/text/quantity.ts';

const never = new Promise(() => {});
const waitForAbort = async (signal: AbortSignal) => (await once(signal, 'abort')) && 'aborted';

test('the signal aborts at the deadline', async () => {
  expect(await withDeadline(5, undefined, waitForAbort)).toBe('aborted');
});

test('a stop aborts the signal early, also one that came before the work started', async () => {
  const stop = new AbortController();
  const work = withDeadline(HOUR, stop.signal, waitForAbort);
  stop.abort();
  expect(await work).toBe('aborted');
  expect(await withDeadline(HOUR, stop.signal, async (signal) => signal.aborted)).toBe(true);
});

test('work that fails leaves no listener on a long-lived signal', async () => {
  const { signal } = new AbortController();
  await expect(withDeadline(HOUR, signal, () => Promise.reject(new Error('broken')))).rejects.toThrow('broken');
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('a wait gives the value, or undefined when the time is up, and rejects at a stop', async () => {
  expect(await waitAtMost(HOUR, Promise.resolve(7))).toBe(7);
  expect(await waitAtMost(5, never)).toBeUndefined();
  await expect(untilAborted(never, AbortSignal.abort())).rejects.toThrow('aborted');
});
