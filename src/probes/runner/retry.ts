import pRetry from 'p-retry';
import { MINUTE } from '../../base/text/quantity.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { Probe } from '../../model/config.ts';
import { type EarlierAttempt, isRetryable, type RunError } from '../../model/result.ts';
import type { Abort } from './deadline.ts';

const LONGEST_WAIT_MS = 5 * MINUTE;
const ATTEMPTS_WITH_STDERR = 10;

export interface Attempts {
  last: Attempt;
  count: number;
  earlier: EarlierAttempt[];
  /** How long the last attempt took, if it was a retry. */
  lastMs?: number;
}

export interface RetryHooks {
  attempt: (number: number) => Attempt | Promise<Attempt>;
  onRetry: (number: number, error: RunError) => void;
  stop: Abort;
}

type Policy = Pick<Probe, 'retries' | 'retryDelayMs'>;

/** Whether the first attempt calls for a second. */
export function needsRetry({ retries }: Policy, first: Attempt): boolean {
  return retries > 0 && retryableError(first) !== undefined;
}

/**
 * Retries after a first attempt, which started at `began`, with exponential backoff and jitter. It stops when an
 * attempt needs no retry, the retries are used up, or `stop` aborts.
 */
export async function retryAfter(
  first: Attempt | Promise<Attempt>,
  began: number,
  policy: Policy,
  { attempt, onRetry, stop }: RetryHooks,
): Promise<Attempts> {
  const { retries, retryDelayMs } = policy;
  let started = began;
  const attempts: Attempts = { last: await first, count: 1, earlier: [] };
  if (!needsRetry(policy, attempts.last)) return attempts;

  const step = async (number: number): Promise<void> => {
    if (number > 1) {
      started = performance.now();
      attempts.last = await attempt(number);
      attempts.count = number;
      attempts.lastMs = elapsedMs(started);
    }
    const error = retryableError(attempts.last);
    if (error === undefined || number > retries || stop.aborted) return;
    const { kind, message, stderr } = error;
    const output = stderr && number <= ATTEMPTS_WITH_STDERR ? { stderr } : {};
    attempts.earlier.push({ kind, message, duration_ms: elapsedMs(started), ...output });
    onRetry(number, error);
    throw new Error(error.message);
  };
  try {
    await pRetry(step, {
      retries,
      minTimeout: retryDelayMs,
      // p-retry adds no jitter to a wait that has reached this cap, so the cap itself is random.
      maxTimeout: Math.max(2 * retryDelayMs, LONGEST_WAIT_MS) * (1 + Math.random()),
      randomize: true,
      signal: stop.signal,
    });
  } catch (error) {
    if (!stop.aborted) throw error;
  }
  return attempts;
}

/** Milliseconds since a reading of `performance.now()`, to two decimals. */
export function elapsedMs(since: number): number {
  return Math.round((performance.now() - since) * 100) / 100;
}

function retryableError(attempt: Attempt): RunError | undefined {
  if (attempt.kind === 'down') return { kind: 'unreachable', message: attempt.message };
  return attempt.kind === 'failed' && isRetryable(attempt.error.kind) ? attempt.error : undefined;
}
