import type { Agent, ClientRequest, IncomingHttpHeaders, IncomingMessage, RequestOptions } from 'node:http';
import type { Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { errorCode } from '../../base/errors.ts';
import { VERSION } from '../../base/version.ts';
import { connectWith, defaultPort, dial, type OnConnect } from './dial.ts';
import { describeNetworkError } from './network-error.ts';
import { socketHost } from './url.ts';

const DEFAULT_MAX_BYTES = 64 * 1024;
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

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** The body went on past `maxBytes`. */
  truncated: boolean;
  /** How long the server asks us to wait before the next request. */
  retryAfterMs?: number;
  timing: HttpTiming;
}

/** When each stage ended, in milliseconds from the start. An address needs no lookup, and http no handshake. */
export interface HttpTiming {
  lookupMs?: number;
  connectMs?: number;
  tlsMs?: number;
  firstByteMs: number;
  totalMs: number;
}

/** Its message names the host and port, and never a URL's path, query or password, or a header's value. */
export class HttpError extends Error {
  /** An `invalid` request was not sent, and retrying it cannot help. */
  readonly kind: 'invalid' | 'aborted' | 'network';
  readonly code: string | undefined;

  constructor(kind: HttpError['kind'], message: string, code?: string) {
    super(message);
    this.kind = kind;
    this.code = code;
  }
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

/** A Retry-After header, which holds seconds or a date, as milliseconds from now. */
export function parseRetryAfter(header: string | undefined, now: number): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^\d+$/.test(header.trim()) ? Number(header) * 1000 : Date.parse(header) - now;
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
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

function exchange(
  outgoing: ClientRequest,
  request: HttpRequest,
  host: string,
  stages: Partial<HttpTiming>,
  now: () => number,
): Promise<HttpReply> {
  const { signal, body, maxBytes = DEFAULT_MAX_BYTES } = request;
  return new Promise<HttpReply>((resolve, reject) => {
    const disconnect = (): void => {
      signal.removeEventListener('abort', onAbort);
      outgoing.destroy();
    };
    const fail = (error: HttpError): void => {
      reject(error);
      disconnect();
    };
    const onAbort = (): void => {
      const what = stages.firstByteMs === undefined ? 'no reply in time' : 'the reply did not end in time';
      fail(new HttpError('aborted', `${host}: ${what}`));
    };
    let incoming: IncomingMessage | undefined;
    const onError = (error: unknown): void => {
      // Stray bytes after a complete reply do not spoil it.
      if (incoming?.complete && errorCode(error)?.startsWith('HPE_')) return;
      fail(new HttpError('network', `${host}: ${describeNetworkError(error)}`, errorCode(error)));
    };
    const onReply = (reply: IncomingMessage): void => {
      incoming = reply;
      const firstByteMs = now();
      stages.firstByteMs = firstByteMs;
      const received = new BodyBuffer(maxBytes);
      const finish = (truncated: boolean): void => {
        const timing = { ...stages, firstByteMs, totalMs: now() };
        const { statusCode: status = 0, headers } = reply;
        const retryAfterMs = parseRetryAfter(headers['retry-after'], Date.now());
        resolve({ status, headers, body: received.bytes, truncated, retryAfterMs, timing });
        disconnect();
      };
      reply.on('error', onError).on('end', () => finish(false));
      reply.on('data', (chunk: Buffer) => received.add(chunk) || finish(true));
    };
    signal.addEventListener('abort', onAbort);
    outgoing.on('error', onError).on('response', onReply);
    // Without a listener, Node closes an upgraded connection without an error.
    outgoing.on('upgrade', (_, socket) => {
      socket.destroy();
      fail(new HttpError('network', `${host}: the server switched to another protocol`));
    });
    outgoing.on('socket', (socket) => {
      if (outgoing.reusedSocket) return;
      if (request.agent === undefined) acceptBareLastChunk(socket, () => incoming);
      socket.once('secureConnect', () => (stages.tlsMs = now()));
    });
    // With a string as the body, Node would write the headers in that string's encoding too.
    outgoing.end(typeof body === 'string' ? Buffer.from(body) : body);
  });
}

/**
 * Node takes the two bare LFs after a last chunk for one line end, and waits for another. One more line end can
 * complete nothing else: a body that was cut off still lacks its last chunk.
 */
function acceptBareLastChunk(socket: Socket, replyOf: () => IncomingMessage | undefined): void {
  let tail = '';
  socket.on('data', (bytes: Buffer) => {
    tail = (tail + bytes.subarray(-2).toString('latin1')).slice(-2);
  });
  socket.prependListener('end', () => {
    const reply = replyOf();
    const isChunked = /^chunked$/i.test(reply?.headers['transfer-encoding'] ?? '');
    if (isChunked && !reply?.complete && tail === '\n\n') socket.emit('data', Buffer.from('\r\n'));
  });
}

/** One growing buffer, since a list of one-byte chunks would cost a hundred times the limit. */
class BodyBuffer {
  readonly #limit: number;
  #buffer = Buffer.alloc(0);
  #length = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  /** Returns false if the chunk did not fit. */
  add(chunk: Buffer): boolean {
    const size = Math.min(this.#limit, 2 * (this.#length + chunk.length));
    if (this.#buffer.length < Math.min(size, this.#length + chunk.length)) {
      this.#buffer = Buffer.concat([this.bytes], size);
    }
    const copied = chunk.copy(this.#buffer, this.#length);
    this.#length += copied;
    return copied === chunk.length;
  }
}
