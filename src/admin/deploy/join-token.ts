import { EXIT, errorMessage, UserError } from '../../base/errors.ts';
import { decodeSecret } from '../../base/text/decode.ts';
import { readSecret } from '../../system/secret.ts';
import type { PackedKit } from './protocol.ts';

export const MAX_TOKEN_BYTES = 4096;

/** Reads the token from a file, or from stdin for `-`. No error repeats the argument, which may be the token itself. */
export async function readTokenToDeliver(file: string): Promise<string> {
  let token: string;
  try {
    token = (file === '-' ? await readStdin() : readSecret({ file })).trim();
  } catch (error) {
    const cause = errorMessage(error).split(': ').at(-1);
    throw new UserError(`--join-token-file takes a file that holds the token, or - for stdin: ${cause}`, EXIT.usage);
  }
  if (token.length >= 16 && Buffer.byteLength(token) < MAX_TOKEN_BYTES && !/[\n\r\0]/.test(token)) return token;
  throw new UserError('--join-token-file: a join token is one line, of 16 characters to 4 KiB', EXIT.usage);
}

async function readStdin(): Promise<string> {
  if (process.stdin.isTTY) throw new Error('stdin is a terminal, which would show it');
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_TOKEN_BYTES) throw new Error('it is larger than 4 KiB');
  }
  return decodeSecret(bytes);
}

/** Every user of every host can read a deployed file. */
export function refuseTokenInKit({ checksums, contents }: PackedKit, token: string): void {
  const index = contents.findIndex((content) => Buffer.from(content, 'base64').includes(token));
  if (index < 0) return;
  const problem = `${checksums[index]?.[0]} in the kit holds the join token; move it out of the kit`;
  throw new UserError(`${problem}\nNothing was sent.`, EXIT.kit);
}
