import { formatDuration, formatSize } from '../../base/text/quantity.ts';
import type { Attempt } from '../../model/attempt.ts';
import type { Sample } from '../../model/result.ts';
import type { HttpReply, HttpRequest } from '../../system/net/http.ts';
import type { FinalReply } from '../../system/net/redirects.ts';
import { readSecret } from '../../system/secret.ts';
import { type Builtin, defineBuiltin, type Limits } from './builtin.ts';
import { type HttpOptions, httpOptions, statusRange } from './http-options.ts';
import { samplesOf } from './reading.ts';
import { down, misconfigured, noAnswer, seconds, unreached } from './target.ts';

const samples = {
  status_code: { help: 'The status of the last reply.' },
  total_seconds: { unit: 's', help: 'The time until the last byte, redirects included.' },
  lookup_seconds: { unit: 's', help: 'The time to resolve the name. This and the next three are of the last request.' },
  connect_seconds: { unit: 's', help: 'The time to connect, after that.' },
  tls_seconds: { unit: 's', help: 'The time of the TLS handshake.' },
  first_byte_seconds: { unit: 's', help: "The time from the request's start until the reply's headers." },
  size_bytes: { unit: 'B', help: 'The size of the body, as it was sent.' },
  redirects: { help: 'The redirects that were followed.' },
};

const DEFAULT_MAX_SIZE = 8 * 1024 * 1024;

export const http: Builtin = defineBuiltin({
  name: 'HTTP',
  summary: 'The status, content and timing of an http or https URL.',
  samples,
  options: httpOptions,
  create:
    ({ options }) =>
    (limits) =>
      check(options, limits),
});

async function check(options: HttpOptions, limits: Limits): Promise<Attempt> {
  const { HttpError } = await import('../../system/net/http.ts');
  const { followRedirects } = await import('../../system/net/redirects.ts');
  const target = displayUrl(options);
  const statuses = options.status ?? ['2xx'];
  const wanted = (status: number): boolean =>
    statuses.map(statusRange).some((range) => range !== undefined && status >= range[0] && status <= range[1]);
  try {
    const request = await requestOf(options, limits.signal);
    // Loading the authorities is no part of the server's time.
    if (request.url.startsWith('https:') && !request.ca) (await import('../../system/net/trust.ts')).trustContext();
    const began = performance.now();
    const followed = await followRedirects(request, options.redirects, wanted);
    const ms = performance.now() - began;
    const { reply, refusal } = followed;
    const found = describe(followed, ms);
    const problem = wanted(reply.status)
      ? await bodyProblem(reply, options)
      : (refusal ?? `status ${reply.status}, expected ${statuses.join(' or ')}`);
    if (problem !== undefined) return down(`${target}: ${problem}`, found);
    const message = `${target}: status ${reply.status}, ${formatSize(reply.body.length)} in ${formatDuration(ms)}`;
    return { kind: 'read', reading: { samples: found, message } };
  } catch (error) {
    if (!(error instanceof HttpError)) return unreached(target, error, limits);
    // The error starts with a host, which may be part of a secret.
    const cause = error.message.replace(/^\S+: /, '');
    if (error.kind === 'invalid') return misconfigured(`${target}: ${cause}`);
    if (error.kind === 'network') return down(`${target}: ${cause}`);
    const stalled = cause.includes('did not end');
    return down(
      `${target}: ${stalled ? `the reply did not end within ${formatDuration(limits.timeoutMs)}` : noAnswer(limits)}`,
    );
  }
}

/** The target without its user, password and query. */
function displayUrl({ url }: HttpOptions): string {
  if (typeof url !== 'string') return `the URL in ${url.file}`;
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

async function requestOf(options: HttpOptions, signal: AbortSignal): Promise<HttpRequest & { method: string }> {
  const { prepareRequest } = await import('../../system/net/endpoint.ts');
  const { url, headers, ca_file: caFile, insecure, max_size: maxBytes = DEFAULT_MAX_SIZE } = options;
  const body = options.body === undefined ? undefined : readSecret(options.body);
  const { request } = await prepareRequest({ url, headers, caFile }, { body, insecure, maxBytes }, signal);
  return { ...request, method: options.method?.toUpperCase() ?? (body === undefined ? 'GET' : 'POST') };
}

async function bodyProblem(
  reply: HttpReply,
  { contains, matches, max_size }: HttpOptions,
): Promise<string | undefined> {
  if (reply.truncated) return `the body goes on past max_size, ${formatSize(reply.body.length)}`;
  if (contains === undefined && matches === undefined) return undefined;
  const { bodyText, decompressedBody, matchesInTime } = await import('../../system/net/content.ts');
  const body = await decompressedBody(reply, max_size ?? DEFAULT_MAX_SIZE);
  if (typeof body === 'string') return body;
  const text = bodyText({ ...reply, body });
  if (contains !== undefined && !text.includes(contains)) return `the body lacks ${JSON.stringify(contains)}`;
  return matches === undefined || matchesInTime(matches, text) ? undefined : `the body does not match /${matches}/`;
}

function describe({ reply, redirects }: FinalReply, totalMs: number): Sample[] {
  const { lookupMs = 0, connectMs = lookupMs, tlsMs, firstByteMs } = reply.timing;
  return samplesOf(samples, {
    status_code: reply.status,
    total_seconds: seconds(totalMs),
    lookup_seconds: seconds(lookupMs),
    connect_seconds: seconds(connectMs - lookupMs),
    tls_seconds: tlsMs && seconds(tlsMs - connectMs),
    first_byte_seconds: seconds(firstByteMs),
    size_bytes: reply.body.length,
    redirects,
  });
}
