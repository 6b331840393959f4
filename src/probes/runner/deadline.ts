import { waitAtMost } from '../../base/deadline.ts';
import { errorMessage } from '../../base/errors.ts';
import { formatDuration } from '../../base/text/quantity.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { Limits } from '../builtins/builtin.ts';

/** An abort controller that is created on first use, since most built-ins never need one. */
export class Abort {
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  get aborted(): boolean {
    return this.#controller?.signal.aborted ?? false;
  }

  abort(): void {
    this.#controller ??= new AbortController();
    this.#controller.abort();
  }
}

export interface Deadline {
  timeoutMs: number;
  /** How long the work has to clean up and answer once its signal has aborted. */
  graceMs: number;
  /** Ends the attempt early. */
  stop: Abort;
}

class AttemptLimits extends Abort implements Limits {
  readonly timeoutMs: number;

  constructor(timeoutMs: number) {
    super();
    this.timeoutMs = timeoutMs;
  }
}

/** Runs one attempt, which always ends and never throws. Synchronous work needs no timer. */
export function attemptWithin(
  work: (limits: Limits) => Attempt | Promise<Attempt>,
  deadline: Deadline,
): Attempt | Promise<Attempt> {
  const limits = new AttemptLimits(deadline.timeoutMs);
  try {
    const answer = work(limits);
    return answer instanceof Promise ? awaitAnswer(answer, limits, deadline) : answer;
  } catch (error) {
    return internalFailure(error);
  }
}

async function awaitAnswer(answer: Promise<Attempt>, limits: Abort, deadline: Deadline): Promise<Attempt> {
  const { timeoutMs, graceMs, stop } = deadline;
  const settled = answer.catch((error: unknown) => (limits.aborted ? undefined : internalFailure(error)));
  const inTime = await waitAtMost(timeoutMs, settled, stop.signal).catch(() => undefined);
  if (inTime !== undefined) return inTime;

  limits.abort();
  const late = await waitAtMost(graceMs, settled);
  return (
    late ?? { kind: 'failed', error: { kind: 'timeout', message: `timed out after ${formatDuration(timeoutMs)}` } }
  );
}

function internalFailure(error: unknown): Attempt {
  return { kind: 'failed', error: { kind: 'internal', message: errorMessage(error) } };
}
