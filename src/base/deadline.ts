import pTimeout from 'p-timeout';

/**
 * Runs `work` with a signal that aborts after `ms`, or as soon as `stop` does. The work must end when it aborts.
 * `AbortSignal.any` cannot do this on Node 20: it leaks for as long as `stop` lives, and may lose the timeout.
 */
export async function withDeadline<Value>(
  ms: number,
  stop: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<Value>,
): Promise<Value> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = Number.isFinite(ms) ? setTimeout(abort, ms) : undefined;
  if (stop?.aborted) abort();
  stop?.addEventListener('abort', abort);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener('abort', abort);
  }
}

/** The promise's value, or undefined after `ms`. It rejects if `stop` aborts first. The work itself goes on. */
export function waitAtMost<Value>(ms: number, promise: Promise<Value>, stop?: AbortSignal): Promise<Value | undefined> {
  // p-timeout may leave the promise without a handler when the signal has already aborted.
  promise.catch(() => {});
  return pTimeout(promise, { milliseconds: ms, message: false, signal: stop });
}

/** Waits for work that cannot be cancelled, and rejects if the signal aborts first. */
export function untilAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return waitAtMost(Number.POSITIVE_INFINITY, promise, signal) as Promise<Value>;
}
