import { readFileSync } from 'node:fs';
import { errorCode } from '../../base/errors.ts';
import type { Endpoint } from '../../model/channels.ts';
import { throwIfHung } from '../../system/host/hung-paths.ts';
import { httpRequest } from '../../system/net/http.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';

const ANSWER_BYTES = 1024;
const BUSY = new Set([408, 423, 425, 429]);
const BAD_MESSAGE = new Set([400, 409, 410, 413, 415, 422, 431]);

export interface Call {
  /** Makes the path that is called from the one that was written. */
  path?: (written: string) => string;
  headers?: Record<string, string>;
  body?: string;
}

/** Posts the body, or without one gets the URL. It throws unless the answer is a success. */
export async function callEndpoint(
  endpoint: Endpoint,
  { path, headers, body }: Call,
  signal: AbortSignal,
): Promise<void> {
  const written = readSecret(endpoint.url).trim();
  if (!URL.canParse(written)) throw new Failure('setup', 'the file of its URL holds no URL');
  const url = new URL(written);
  if (path !== undefined) url.pathname = path(url.pathname.replace(/\/$/, ''));
  const own = Object.entries(endpoint.headers ?? {}).map(([name, value]) => [name, readSecret(value).trim()]);
  const { status, body: answer } = await httpRequest({
    url: url.href,
    headers: { ...headers, ...Object.fromEntries(own) },
    body,
    signal,
    ca: readAuthorities(endpoint.caFile),
    maxBytes: ANSWER_BYTES,
  });
  if (status >= 200 && status < 300) return;
  const blame = status >= 500 || BUSY.has(status) ? 'outage' : BAD_MESSAGE.has(status) ? 'message' : 'setup';
  const advice = status < 400 ? '; a redirect is not followed, so give the final URL' : '';
  throw new Failure(blame, `${url.host} answered ${status}${advice}`, answer.toString());
}

export function readAuthorities(file: string | undefined): string | undefined {
  if (file === undefined) return undefined;
  try {
    throwIfHung(file);
    return readFileSync(file, 'utf8');
  } catch (error) {
    throw new Failure('outage', `cannot read the ca_file ${file} (${errorCode(error)})`);
  }
}
