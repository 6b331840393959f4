import { unescape as percentDecode } from 'node:querystring';
import { withDeadline } from '../../base/deadline.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import { readSecret } from '../secret.ts';
import { HttpError, type HttpReply, type HttpRequest, httpRequest } from './http.ts';

const SHORTEST_SECRET = 4;
const QUOTE_LENGTH = 300;

/** Without `timeoutMs`, the caller's signal is the only deadline. */
export type EndpointSettings = Partial<Endpoint> & Pick<Endpoint, 'url'>;

export interface Call extends Pick<HttpRequest, 'method' | 'headers' | 'body' | 'maxBytes' | 'agent' | 'insecure'> {
  /** Headers that the endpoint's own may replace. Those in `headers` replace the endpoint's. */
  defaultHeaders?: Record<string, string>;
  /** Changes the endpoint's URL, for example to add a path. */
  address?: (url: URL) => void;
}

export interface EndpointReply extends HttpReply {
  /** The host and port, which are safe to log. */
  host: string;
  /** Makes text from the reply safe to log: the server may have echoed a secret. */
  quote: (text: string) => string;
}

/** Sends one request to a configured endpoint. Its files are read each time, so a rotated token needs no reload. */
export function callEndpoint(endpoint: EndpointSettings, call: Call, stop?: AbortSignal): Promise<EndpointReply> {
  return withDeadline(endpoint.timeoutMs ?? Number.POSITIVE_INFINITY, stop, async (signal) => {
    const { request, secrets } = await prepareRequest(endpoint, call, signal);
    const quote = (text: string): string => printable(shorten(masked(text, secrets).trim(), QUOTE_LENGTH));
    return { ...(await httpRequest(request)), host: new URL(request.url).host, quote };
  });
}

/** Reads the endpoint's secrets and `ca_file`. A proxy is used only if the endpoint names one. */
export async function prepareRequest(
  endpoint: EndpointSettings,
  { address, defaultHeaders, ...call }: Call,
  signal: AbortSignal,
): Promise<{ request: HttpRequest; secrets: string[] }> {
  const url = readUrl(endpoint.url, 'url');
  const proxy = endpoint.proxy === undefined ? undefined : readUrl(endpoint.proxy, 'proxy');
  const { headers: own, secrets } = credentials(endpoint);
  secrets.push(...urlSecrets(url), ...(proxy ? urlSecrets(proxy) : []));
  if (typeof endpoint.url !== 'string') secrets.push(url.pathname);
  address?.(url);
  const { caFile } = endpoint;
  const ca = caFile && (await (await import('./certificates.ts')).readCaFile(caFile, signal));
  const headers = { ...defaultHeaders, ...own, ...call.headers };
  return { request: { ...call, url: url.href, proxy: proxy?.href, headers, ca, signal }, secrets };
}

function readUrl(secret: Endpoint['url'], key: string): URL {
  const text = readSecret(secret).trim();
  if (URL.canParse(text)) return new URL(text);
  throw new HttpError('invalid', `the file of "${key}" holds no URL`, 'ERR_INVALID_URL');
}

function credentials({ headers = {}, bearerToken, basicAuth }: EndpointSettings): {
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
