import { readFileSync, statSync } from 'node:fs';
import { errorCode, UserError } from '../base/errors.ts';
import { decodeSecret } from '../base/text/decode.ts';
import type { Secret } from '../model/config.ts';
import { throwIfHung } from './host/hung-paths.ts';

const SHORTEST_TOKEN = 16;
const MAX_SECRET_BYTES = 64 * 1024;

/** The value of a secret, without the line end that an editor adds. */
export function readSecret(secret: Secret): string {
  if (typeof secret === 'string') return secret;
  throwIfHung(secret.file);
  let problem: string;
  try {
    const stat = statSync(secret.file);
    if (stat.isFile() && stat.size <= MAX_SECRET_BYTES) {
      return decodeSecret(readFileSync(secret.file));
    }
    problem = stat.isFile() ? 'it is larger than 64 KiB' : 'it is not a regular file';
  } catch (error) {
    const code = errorCode(error);
    problem = code === 'ENOENT' ? 'there is no such file' : code === 'EACCES' ? 'permission denied' : String(code);
  }
  throw new UserError(`cannot read the secret in ${secret.file}: ${problem}`);
}

export function readJoinToken(file: string): string {
  const token = readSecret({ file }).trim();
  if (token.length >= SHORTEST_TOKEN) return token;
  throw new UserError(`the join token in ${file} is too short; it needs at least ${SHORTEST_TOKEN} characters`);
}
