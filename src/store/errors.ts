import { EXIT, errorCode, errorMessage, UserError } from '../base/errors.ts';

/** Stored bytes are not what was written. */
export class Damage extends Error {}

export class NewerFormat extends UserError {
  constructor(path: string, found: number, known: number) {
    super(
      `${path} was written by a newer probe-agent (format ${found}; this one reads up to ${known}). ` +
        'Upgrade probe-agent, or use another folder with --state.',
    );
  }
}

// Matched by SQLite's message, because the driver leaves the result code out of some errors.
function isSqliteError(error: unknown, pattern: RegExp): boolean {
  return errorCode(error) === 'ERR_SQLITE_ERROR' && pattern.test(errorMessage(error));
}

export function isBusy(error: unknown): boolean {
  return isSqliteError(error, /database is locked|locking protocol/);
}

export function isDamage(error: unknown): boolean {
  const pattern = /malformed|not a database|unsupported file format|no such (table|column|index)/;
  return error instanceof Damage || isSqliteError(error, pattern);
}

/** Runs a decoder of stored bytes. It can fail only if they have changed. */
export function decoding<Value>(what: string, decode: () => Value): Value {
  try {
    return decode();
  } catch {
    throw new Damage(`${what} cannot be decoded`);
  }
}

export function parseStored<Value>(json: string): Value {
  return decoding('a stored record', () => JSON.parse(json));
}

/** Turns a file or database error into a command's message. Other errors are returned unchanged. */
export function explain(error: unknown, path: string): unknown {
  if (isDamage(error)) {
    const advice = 'Restart the agent: it sets the file aside and begins a new one.';
    return new UserError(`${path} is damaged: ${errorMessage(error)}. ${advice}`, EXIT.data);
  }
  if (errorCode(error) === 'EACCES') {
    return new UserError(`cannot open ${path}: permission denied. Use sudo, or the agent's user.`, EXIT.permission);
  }
  const isFileError = errorCode(error) === 'ERR_SQLITE_ERROR' || (error instanceof Error && 'syscall' in error);
  return isFileError ? new UserError(`cannot use ${path}: ${errorMessage(error)}`) : error;
}
