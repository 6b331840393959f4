import { errorMessage } from '../base/errors.ts';
import { HOUR, SECOND } from '../base/text/quantity.ts';

const LONGEST_WAIT_MS = 30 * SECOND;
const LEAST_REFUSALS = 3;

/** A try that failed. Its message is fit for the log. */
export class Failure extends Error {
  /** `outage` passes by itself. `setup` needs someone to mend the channel. `message` is about this one alone. */
  readonly blame: 'outage' | 'setup' | 'message';
  /** The receiver's own words. They may repeat a secret, and so are never logged. */
  readonly answer: string;

  constructor(blame: Failure['blame'], message: string, answer = '') {
    super(message);
    this.blame = blame;
    this.answer = answer;
  }
}

export function asFailure(error: unknown): Failure {
  return error instanceof Failure ? error : new Failure('outage', errorMessage(error));
}

export function waitAfter(failures: number): number {
  return Math.min(LONGEST_WAIT_MS, SECOND * 2 ** (failures - 1));
}

/** Whether to drop a notification, so that those behind it get their turn. */
export function isHopeless({ blame }: Failure, refusals: number, ageMs: number): boolean {
  if (blame === 'outage' || refusals < LEAST_REFUSALS) return false;
  return blame === 'message' || Math.abs(ageMs) >= HOUR;
}
