import { HOUR, SECOND } from './text/quantity.ts';

export interface Backoff {
  firstMs: number;
  longestMs: number;
  /** The largest share, from 0 to 1, that is taken off a wait at random, so that hosts do not all retry at once. */
  jitter?: number;
}

export const DEFAULT_BACKOFF: Backoff = { firstMs: SECOND, longestMs: 30 * SECOND };
const LONGEST_RETRY_AFTER_MS = HOUR;

/**
 * The wait after so many failures in a row, counted from 1. It doubles each time, up to `longestMs`.
 * A server's Retry-After makes it longer, up to an hour.
 */
export function backoffMs(failures: number, backoff: Backoff = DEFAULT_BACKOFF, retryAfterMs = 0): number {
  const { firstMs, longestMs, jitter = 0 } = backoff;
  const doubled = Math.min(firstMs * 2 ** Math.min(failures - 1, 40), longestMs);
  return Math.max(firstMs, doubled * (1 - jitter * Math.random()), Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS));
}
