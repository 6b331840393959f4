import { errorMessage } from '../base/errors.ts';
import { HOUR } from '../base/text/quantity.ts';

const MIN_REFUSALS = 3;

type FailureDetails = Partial<Pick<Failure, 'retryAfterMs' | 'isTooLarge' | 'deferred'>>;

/** A try that failed. Its message is safe to log. */
export class Failure extends Error {
  /** `outage` passes by itself. `setup` needs someone to fix the channel. `message` concerns only this notification. */
  readonly fault: 'outage' | 'setup' | 'message';
  /** The receiver's own words. They may repeat a secret, and so are never logged. */
  readonly answer: string;
  /** How long the receiver asked to be left alone. */
  readonly retryAfterMs: number | undefined;
  /** A shorter notification may be accepted. */
  readonly isTooLarge: boolean;
  /** The recipients to try again, if the others have accepted it or refused it for good. */
  readonly deferred: string[] | undefined;

  constructor(fault: Failure['fault'], message: string, answer = '', details: FailureDetails = {}) {
    super(message);
    this.fault = fault;
    this.answer = answer;
    this.retryAfterMs = details.retryAfterMs;
    this.isTooLarge = details.isTooLarge ?? false;
    this.deferred = details.deferred;
  }
}

export function asFailure(error: unknown): Failure {
  return error instanceof Failure ? error : new Failure('outage', errorMessage(error));
}

/** Whether to drop a notification, so that those behind it get their turn. */
export function shouldDrop({ fault }: Failure, refusals: number, ageMs: number): boolean {
  if (fault === 'outage' || refusals < MIN_REFUSALS) return false;
  return fault === 'message' || Math.abs(ageMs) >= HOUR;
}
