import type { Agent, ClientRequest, RequestOptions } from 'node:http';
import { unescape as percentDecode } from 'node:querystring';
import { errorCode } from '../../base/errors.ts';
import { VERSION } from '../../base/version.ts';
import { connectWith, defaultPort, dial, type OnConnect } from './dial.ts';
import { HttpError } from './http-error.ts';
import { exchange, type HttpReply, type HttpTiming } from './http-exchange.ts';
import { describeNetworkError } from './network-error.ts';
import { socketHost } from './url.ts';

export { HttpError, type HttpReply };

/** As much as curl takes. */
const MAX_HEADER_BYTES = 300 * 1024;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

export interface HttpRequest {
  /** A user and password in it become basic authentication, unless `headers` has an Authorization. */
  url: string;
  /** The default is GET, or POST with a body. */
  method?: string;
  /** Of names that differ only in case, the last wins. */
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** The deadline of the whole exchange, from the name lookup to the last byte. */
  signal: AbortSignal;
  /** The certificate authorities to trust instead of the usual ones, as PEM. */
  ca?: string;
  /** The URL of an HTTP proxy, perhaps with a user and password. */
  proxy?: string;
  /** Accepts any certificate. */
  insecure?: boolean;
  /** Opens and reuses the connections. It checks certificates itself, so `ca` and `insecure` do not apply. */
  agent?: Agent;
  /** How much of the reply's body is read before disconnecting. The default is 64 KiB. */
  maxBytes?: number;
}

/** Sends one request, on a new connection unless there is an `agent`. It accepts any status, and follows no redirect. */
export async function httpRequest(request: HttpRequest): Promise<HttpReply> {
  const url = httpUrl(request.url, 'address');
  const stages: Partial<HttpTiming> = {};
  const now = (): number => performance.now() - started;
  const { options, name } = await route(url, request, (lookupMs) => {
    if (lookupMs > 0) stages.lookupMs = lookupMs;
    stages.connectMs = now();
  });
  const client = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  if (request.signal.aborted) throw new HttpError('aborted', `${url.host}: no reply in time`);
  const started = performance.now();
  let outgoing: ClientRequest;
  try {
    outgoing = client.request(options);
  } catch (error) {
    const code = errorCode(error);
    throw new HttpError('invalid', `${url.host}: the request cannot be made (${code})`, code);
  }
  return exchange(outgoing, request, name, stages, now);
}

function httpUrl(text: string, what: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new HttpError('invalid', `the ${what} is not an http:// or https:// URL`);
}

/** The options that reach the server, directly or through a proxy, and its name in error messages. */
async function route(
  url: URL,
  request: HttpRequest,
  onConnect: OnConnect,
): Promise<{ options: RequestOptions; name: string }> {
  const { ca, insecure, agent, headers, signal } = request;
  const options = requestOptions(url, request);
  const tls = { ca, rejectUnauthorized: !insecure, servername: hostHeaderName(headers) };
  if (request.proxy === undefined) {
    const connection = agent ? { agent } : { createConnection: connectWith(() => dial(url, tls, signal, onConnect)) };
    return { options: { ...options, ...connection }, name: url.host };
  }
  const proxy = httpUrl(request.proxy, 'proxy');
  const name = `${url.host} through the proxy ${proxy.host}`;
  const { throughProxy } = await import('./proxy.ts');
  const proxied = await throughProxy(proxy, url, options, tls, signal).catch((error: unknown) => {
    if (request.signal.aborted) throw new HttpError('aborted', `${name}: no reply in time`);
    throw new HttpError('network', `${name}: ${describeNetworkError(error)}`, errorCode(error));
  });
  if ('refusedWith' in proxied) throw new HttpError('network', `${name}: the proxy answered ${proxied.refusedWith}`);
  return { ...proxied, name };
}

/** A certificate must be for the name in a Host header, where there is one. */
function hostHeaderName(headers: Record<string, string> = {}): string | undefined {
  const host = Object.entries(headers).findLast(([name]) => name.toLowerCase() === 'host')?.[1];
  return host && URL.canParse(`http://${host}`) ? socketHost(new URL(`http://${host}`)) : undefined;
}

function requestOptions(url: URL, { method, headers = {}, body }: HttpRequest): RequestOptions {
  for (const [name, value] of Object.entries(headers)) {
    if (!HEADER_NAME.test(name))
      throw new HttpError('invalid', 'the name of a header has a character that is not allowed');
    if (!HEADER_VALUE.test(value)) {
      throw new HttpError('invalid', `the header ${name} has a line break or another character that is not allowed`);
    }
  }
  const hasCredentials = url.username !== '' || url.password !== '';
  const length = body === undefined ? {} : { 'Content-Length': Buffer.byteLength(body) };
  return {
    protocol: url.protocol,
    defaultPort: defaultPort(url),
    hostname: socketHost(url),
    port: url.port,
    path: url.pathname + url.search,
    auth: hasCredentials ? percentDecode(`${url.username}:${url.password}`) : undefined,
    method: method ?? (body === undefined ? 'GET' : 'POST'),
    headers: { 'User-Agent': `probe-agent/${VERSION}`, ...headers, ...length },
    maxHeaderSize: MAX_HEADER_BYTES,
    // Takes what curl and browsers take, such as bare LF line ends. The strict parser protects proxies, and this is none.
    insecureHTTPParser: true,
  };
}
