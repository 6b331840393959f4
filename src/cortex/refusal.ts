import { EXIT, UserError } from '../base/errors.ts';

/** A request that is turned down, with its HTTP status. A command shows it like any other `UserError`. */
export class Refused extends UserError {
  readonly statusCode: number;
  readonly retryAfterMs: number | undefined;

  constructor(statusCode: number, message: string, retryAfterMs?: number) {
    super(message, statusCode === 400 || statusCode === 404 ? EXIT.usage : EXIT.failure);
    this.statusCode = statusCode;
    this.retryAfterMs = retryAfterMs;
  }
}
