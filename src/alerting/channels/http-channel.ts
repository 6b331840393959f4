// What the kinds of channel that post to a URL have in common.
import type * as z from 'zod';
import { errorCode } from '../../base/errors.ts';
import type { Secret } from '../../model/config.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { Call } from '../../system/net/endpoint.ts';
import { describeNetworkError } from '../../system/net/network-error.ts';
import { socketHost } from '../../system/net/url.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';
import type { ChannelKind } from './channel.ts';

const ANSWER_BYTES = 1024;
/** Some servers refuse a larger body with another status than 413, or by closing the connection. */
const LARGE_BODY = 256 * 1024;
const BUSY = new Set([408, 423, 425, 429]);
const BAD_MESSAGE = new Set([400, 409, 410, 413, 415, 422, 431]);

export interface Endpoint {
  url: Secret;
  headers?: Record<string, Secret>;
  caFile?: string;
}

/** The schema of `url`, `headers` and `ca_file`, with the kind's own keys beside them. */
export function endpointOptions<Own extends z.ZodRawShape>(
  { z, url, secret, path }: OptionKinds,
  own: Own,
): z.ZodType<Endpoint & z.output<z.ZodObject<Own>>> {
  const header = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is no name for a header');
  const headerValue = secret.refine(
    (value) => typeof value !== 'string' || /^[\t -~\x80-\xff]*$/.test(value),
    'must be one line of Latin-1 text',
  );
  const shape: z.ZodRawShape = {
    url: url.describe('Where to post.'),
    headers: z.record(header, headerValue).optional().describe('Further headers, such as Authorization.'),
    ca_file: path.optional().describe('The authorities to trust, as PEM.'),
    ...own,
  };
  return z
    .strictObject(shape)
    .transform(({ ca_file, ...rest }) => ({ ...rest, caFile: ca_file }) as Endpoint & z.output<z.ZodObject<Own>>);
}

/** As `endpointOptions`, for a service with a public address, which `url` may replace. */
export function serviceOptions<Own extends z.ZodRawShape>(
  kinds: OptionKinds,
  address: string,
  own: Own,
): z.ZodType<Endpoint & z.output<z.ZodObject<Own>>> {
  const url = kinds.url.default(address).describe("The service's address, if it is not the usual one.");
  return endpointOptions<Own>(kinds, { ...own, url });
}

/** Reads a service's key. One from a file has not been checked with the config. */
export function readKey(
  secret: Secret,
  { key, pattern, form }: { key: string; pattern: RegExp; form: string },
): string {
  const text = readSecret(secret).trim();
  if (pattern.test(text)) return text;
  throw new Failure('outage', `the file of "${key}" does not hold ${form}`);
}

/** The parts of a kind's definition that follow from its being an endpoint. */
export const endpointDefaults: Pick<ChannelKind<Endpoint>, 'address' | 'describe' | 'secrets' | 'check'> = {
  address: ({ url }) => (typeof url === 'string' ? url.replace(/\/\/[^/]*@/, '//') : url),
  describe: ({ url }) => (typeof url === 'string' ? new URL(url).host : `the URL in ${url.file}`),
  secrets({ url, headers = {} }) {
    const { password, pathname, search, searchParams } = new URL(readSecret(url).trim());
    const values = Object.values(headers).map(readSecret);
    const tokens = values.map((value) => value.split(' ').at(-1) ?? '');
    return [password, pathname.slice(1), search, ...searchParams.values(), ...values, ...tokens];
  },
  check: checkConnection,
};

/** Posts the body, or without one gets the URL. It throws unless the answer is a success. */
export async function request(endpoint: Endpoint, call: Call, signal: AbortSignal): Promise<undefined> {
  await answerTo(endpoint, call, signal);
}

/** As `request`, and returns the start of the answer's body. */
export async function answerTo(endpoint: Endpoint, call: Call, signal: AbortSignal): Promise<string> {
  const { callEndpoint } = await import('../../system/net/endpoint.ts');
  const isLarge = (call.body?.length ?? 0) > LARGE_BODY;
  const reply = await callEndpoint(endpoint, { ...call, maxBytes: ANSWER_BYTES }, signal).catch((error: Error) => {
    const code = errorCode(error);
    if (code === 'ERR_INVALID_URL') throw new Failure('setup', error.message);
    const isCutOff = isLarge && (code === 'EPIPE' || code === 'ECONNRESET');
    throw isCutOff ? new Failure('outage', error.message, '', { isTooLarge: true }) : error;
  });
  const { status, host, body, retryAfterMs } = reply;
  if (status >= 200 && status < 300) return body.toString();
  const fault = status >= 500 || BUSY.has(status) ? 'outage' : BAD_MESSAGE.has(status) ? 'message' : 'setup';
  const advice = status < 400 ? '; a redirect is not followed, so give the final URL' : '';
  const isTooLarge = status === 413 || (isLarge && fault === 'message');
  throw new Failure(fault, `${host} answered ${status}${advice}`, body.toString(), { retryAfterMs, isTooLarge });
}

export function jsonCall(body: string): Call {
  return { defaultHeaders: { 'Content-Type': 'application/json' }, body };
}

/** It makes no request, since a hook may act on any. */
async function checkConnection(endpoint: Endpoint, signal: AbortSignal): Promise<string> {
  const { prepareRequest } = await import('../../system/net/endpoint.ts');
  const { connectTo } = await import('../../system/net/connect.ts');
  const { connectTls } = await import('../../system/net/tls.ts');
  const { url: address, ca } = (await prepareRequest(endpoint, {}, signal)).request;
  if (!/^https?:/.test(address)) throw new Error('the file of "url" holds no URL');
  const url = new URL(address);
  const isSecure = url.protocol === 'https:';
  const [host, port] = [socketHost(url), Number(url.port || (isSecure ? 443 : 80))];
  try {
    (isSecure ? await connectTls({ host, port, ca }, signal) : (await connectTo(host, port, signal)).socket).destroy();
  } catch (error) {
    throw new Error(`${url.host}: ${signal.aborted ? 'no reply in time' : describeNetworkError(error)}`);
  }
  return `${url.host} takes connections${isSecure ? ', with a trusted certificate' : ''}`;
}
