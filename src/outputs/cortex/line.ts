import { readFileSync } from 'node:fs';
import { Agent as PlainAgent } from 'node:http';
import { createSecureContext, type SecureContext } from 'node:tls';
import { printable, shorten } from '../../base/text/printable.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import type { CortexOutput } from '../../model/config.ts';
import { throwIfHung } from '../../system/host/hung-paths.ts';
import { callEndpoint } from '../../system/net/endpoint.ts';
import type { HttpRequest } from '../../system/net/http.ts';
import { describeNetworkError } from '../../system/net/network-error.ts';
import { CheckedAgent, coded, handshake, KEPT_OPEN } from '../../system/net/pinning.ts';
import { isPlainOffHost } from '../../system/net/plain-http.ts';
import { readSecret } from '../../system/secret.ts';

const MAX_REPLY_BYTES = 1024 * 1024;

export type Message = Required<Pick<HttpRequest, 'headers' | 'body'>> & { timeoutMs?: number };

/** An answer other than 200. */
export class Rejection extends Error {
  readonly status: number;
  /** False for an answer of a proxy, or of some other server. */
  readonly isFromCortex: boolean;
  readonly afterMs: number | undefined;

  constructor(status: number, reason: unknown, afterMs: number | undefined) {
    super(typeof reason === 'string' ? printable(shorten(reason, 400)) : `the server answered with HTTP ${status}`);
    this.status = status;
    this.isFromCortex = typeof reason === 'string';
    this.afterMs = afterMs;
  }
}

export function jsonMessage(value: object): Message {
  return { headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(value) };
}

/** Where the cortex is, and the authorities that may vouch for it, as the settings and their files say now. */
export class Address {
  readonly url: URL;
  readonly #authorities: SecureContext | undefined;
  /** With a `ca_file`, nothing else is trusted. */
  readonly #isStrict: boolean;

  constructor({ url, caFile, allowHttp }: CortexOutput) {
    const text = readSecret(url).trim();
    if (!/^https?:\/\//i.test(text) || !URL.canParse(text))
      throw new Error('its url is not an http:// or https:// URL');
    this.url = new URL(text);
    if (isPlainOffHost(this.url) && !allowHttp) throw new Error('plain HTTP to another host needs allow_http: true');
    if (caFile !== undefined) throwIfHung(caFile);
    const ca = caFile === undefined ? undefined : readFileSync(caFile, 'utf8');
    if (ca?.includes('-----BEGIN') === false) throw new Error(`${caFile} holds no PEM certificate`);
    this.#authorities = this.url.protocol === 'https:' ? createSecureContext({ ca }) : undefined;
    this.#isStrict = ca !== undefined;
  }

  /** The fingerprint of the certificate that answers here. Empty if the line can be trusted without pinning it. */
  async certificate(): Promise<string> {
    if (this.#authorities === undefined) return '';
    const fail = (error: unknown): never => {
      throw new Error(`${this.url.host}: ${describeNetworkError(error)}`);
    };
    const { socket, peer } = await handshake(this.url, this.#authorities).catch(fail);
    socket.destroy();
    if (peer.doubt === undefined) return '';
    return this.#isStrict ? fail(coded(peer.doubt)) : peer.fingerprint;
  }

  /** A line to a server that has the pinned certificate, or that an authority vouches for. */
  line(pinned: string): Line {
    const agent =
      this.#authorities === undefined
        ? new PlainAgent(KEPT_OPEN)
        : new CheckedAgent(
            this.url,
            this.#authorities,
            ({ doubt, fingerprint }) => doubt === undefined || (!this.#isStrict && fingerprint === pinned),
          );
    return new Line(this.url, agent);
  }
}

export class Line {
  readonly #base: string;
  readonly #agent: PlainAgent;

  constructor(url: URL, agent: PlainAgent) {
    this.#base = `${url.origin}${url.pathname.replace(/\/$/, '')}/agent/v1/`;
    this.#agent = agent;
  }

  /** Gives the JSON of a 200. Throws `Rejection` for another status, and `HttpError` for none. */
  async post<Reply>(
    route: string,
    { timeoutMs = MINUTE, ...message }: Message,
    stop: AbortSignal,
  ): Promise<Partial<Reply>> {
    const call = { ...message, agent: this.#agent, maxBytes: MAX_REPLY_BYTES };
    const { status, body, retryAfterMs } = await callEndpoint({ url: this.#base + route, timeoutMs }, call, stop);
    const reply = parseObject(body);
    if (status !== 200) throw new Rejection(status, reply?.error, retryAfterMs);
    if (reply === undefined) throw new Error('the server is not a cortex: its answer is not JSON');
    return reply as Partial<Reply>;
  }

  close(): void {
    this.#agent.destroy();
  }
}

function parseObject(body: Buffer): Record<string, unknown> | undefined {
  try {
    return Object(JSON.parse(body.toString()));
  } catch {
    return undefined;
  }
}
