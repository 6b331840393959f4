import type { Agent, ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { errorCode } from '../../base/errors.ts';
import { HttpError } from './http-error.ts';
import { describeNetworkError } from './network-error.ts';

const DEFAULT_MAX_BYTES = 64 * 1024;

/** The part of an `HttpRequest` that still matters once it has been opened. */
interface ExchangeSettings {
  body?: string | Uint8Array;
  signal: AbortSignal;
  agent?: Agent;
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

/** Sends the body of a request that has been opened, and reads the reply. `host` names the server in errors. */
export function exchange(
  outgoing: ClientRequest,
  request: ExchangeSettings,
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

/** A Retry-After header, which holds seconds or a date, as milliseconds from now. */
export function parseRetryAfter(header: string | undefined, now: number): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^\d+$/.test(header.trim()) ? Number(header) * 1000 : Date.parse(header) - now;
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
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
