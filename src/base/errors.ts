/** Exit statuses, from sysexits.h. */
export const EXIT = {
  failure: 1,
  usage: 64,
  data: 65,
  unavailable: 69,
  software: 70,
  tryAgain: 75,
  permission: 77,
  kit: 78,
} as const;

/** An error whose message is enough for the user. It is shown without a stack trace. */
export class UserError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT.failure) {
    super(message);
    this.exitCode = exitCode;
  }
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
