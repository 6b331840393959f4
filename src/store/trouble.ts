import { EXIT, errorMessage, UserError } from '../errors.ts';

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

// SQLite's primary result codes.
const BUSY = 5;
const CORRUPT = 11;
const NOT_A_DATABASE = 26;

function resultCode(error: unknown): number | undefined {
  return error instanceof Error && 'errcode' in error ? Number(error.errcode) & 0xff : undefined;
}

export function isBusy(error: unknown): boolean {
  return resultCode(error) === BUSY;
}

export function isDamage(error: unknown): boolean {
  const code = resultCode(error);
  if (error instanceof Damage || code === CORRUPT || code === NOT_A_DATABASE) return true;
  // These come with SQLite's code for any error at all.
  return /no such (table|column)|unsupported file format|malformed/.test(errorMessage(error));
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

/** What a command says when it cannot use the store. An error that is no trouble with a file stays as it is. */
export function explain(error: unknown, path: string): unknown {
  if (isDamage(error)) {
    const advice = 'Restart the agent: it sets the file aside and begins a new one.';
    return new UserError(`${path} is damaged: ${errorMessage(error)}. ${advice}`, EXIT.data);
  }
  if (error instanceof Error && 'code' in error && error.code === 'EACCES') {
    return new UserError(`cannot open ${path}: permission denied. Use sudo, or the agent's user.`, EXIT.permission);
  }
  const isFileTrouble = resultCode(error) !== undefined || (error instanceof Error && 'syscall' in error);
  return isFileTrouble ? new UserError(`cannot use ${path}: ${errorMessage(error)}`) : error;
}
