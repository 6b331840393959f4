import { unescape as percentDecode } from 'node:querystring';
import { printable, shorten } from '../../base/text/printable.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import { savedCertificates } from '../../system/net/certificates.ts';
import { type HttpReply, type HttpRequest, httpRequest } from '../../system/net/http.ts';
import { readSecret } from '../../system/secret.ts';

const SHORTEST_SECRET = 4;
const QUOTE_LENGTH = 300;

export interface Call extends Pick<HttpRequest, 'method' | 'headers' | 'body' | 'maxBytes'> {
  /** Changes the endpoint's URL, as to add a path. */
  address?: (url: URL) => void;
}

export interface EndpointReply extends HttpReply {
  /** Words of the receiver's, fit for a log: it may have echoed a secret. */
  quote: (text: string) => string;
}

/** One exchange with an endpoint. Its files are read each time, so a rotated token needs no reload. */
export async function callEndpoint(endpoint: Endpoint, call: Call, stop: AbortSignal): Promise<EndpointReply> {
  const url = readUrl(endpoint.url, 'url');
  const proxy = endpoint.proxy === undefined ? undefined : readUrl(endpoint.proxy, 'proxy');
  const { headers, secrets } = credentials(endpoint);
  secrets.push(...urlSecrets(url), ...(proxy ? urlSecrets(proxy) : []));
  if (typeof endpoint.url !== 'string') secrets.push(url.pathname);
  call.address?.(url);

  // On Node 20, AbortSignal.any keeps each signal that it makes for as long as `stop` lives.
  const deadline = new AbortController();
  const abort = (): void => deadline.abort();
  const timer = setTimeout(abort, stop.aborted ? 0 : endpoint.timeoutMs);
  stop.addEventListener('abort', abort);
  try {
    const { signal } = deadline;
    const authorities = endpoint.caFile === undefined ? undefined : await savedCertificates(endpoint.caFile, signal);
    const request = { ...call, url: url.href, proxy: proxy?.href, ca: authorities?.join(''), signal };
    const reply = await httpRequest({ ...request, headers: { ...headers, ...call.headers } });
    return { ...reply, quote: (text) => printable(shorten(masked(text, secrets).trim(), QUOTE_LENGTH)) };
  } finally {
    clearTimeout(timer);
    stop.removeEventListener('abort', abort);
  }
}

function readUrl(secret: Endpoint['url'], key: string): URL {
  const text = readSecret(secret).trim();
  if (URL.canParse(text)) return new URL(text);
  throw new Error(`the file of "${key}" holds no URL`);
}

function credentials({ headers = {}, bearerToken, basicAuth }: Endpoint): {
  headers: Record<string, string>;
  secrets: string[];
} {
  const read = Object.entries(headers).map(([name, value]): [string, string] => [name, readSecret(value).trim()]);
  const password = basicAuth && readSecret(basicAuth.password);
  if (basicAuth) read.push(['Authorization', `Basic ${base64(`${readSecret(basicAuth.username)}:${password}`)}`]);
  if (bearerToken !== undefined) read.push(['Authorization', `Bearer ${readSecret(bearerToken).trim()}`]);
  const values = read.map(([, value]) => value.replace(/^(?:basic|bearer|token|apikey) +/i, ''));
  return { headers: Object.fromEntries(read), secrets: [...values, password ?? ''] };
}

function urlSecrets({ username, password, searchParams, search }: URL): string[] {
  const login = username || password ? [base64(percentDecode(`${username}:${password}`))] : [];
  return [...login, password, percentDecode(password || username), search, ...searchParams.values()];
}

function base64(text: string): string {
  return Buffer.from(text).toString('base64');
}

function masked(text: string, secrets: string[]): string {
  const longestFirst = secrets.filter(({ length }) => length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length);
  return longestFirst.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
}
