import type { Agent } from 'node:http';
import type { SecureContext } from 'node:tls';
import { withDeadline } from '../../base/deadline.ts';
import { parseJsonObject } from '../../base/text/json.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import type { CortexOutput } from '../../model/config.ts';
import { readCaFile } from '../../system/net/certificates.ts';
import { callEndpoint } from '../../system/net/endpoint.ts';
import type { HttpRequest } from '../../system/net/http.ts';
import { describeNetworkError } from '../../system/net/network-error.ts';
import { CheckedAgent, CONNECT_MS, errorWithCode, handshake, plainAgent } from '../../system/net/pinning.ts';
import { trustContext } from '../../system/net/trust.ts';
import { isPlainOffHost } from '../../system/net/url.ts';
import { readSecret } from '../../system/secret.ts';

const MAX_REPLY_BYTES = 1024 * 1024;

export type Message = Required<Pick<HttpRequest, 'headers' | 'body'>> & { timeoutMs?: number };

/** A reply with a status other than 200. */
export class Rejection extends Error {
  readonly status: number;
  /** False if a proxy or some other server replied. */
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

/** The cortex's URL, and the certificate authorities to trust for it. */
export class CortexAddress {
  readonly url: URL;
  readonly #authorities: SecureContext | undefined;
  /** With a `ca_file`, nothing else is trusted. */
  readonly #isStrict: boolean;

  /** Reads the files that the settings name. */
  static async read({ url, caFile, allowHttp }: CortexOutput, stop: AbortSignal): Promise<CortexAddress> {
    const text = readSecret(url).trim();
    if (!/^https?:\/\//i.test(text) || !URL.canParse(text))
      throw new Error('its url is not an http:// or https:// URL');
    if (isPlainOffHost(new URL(text)) && !allowHttp)
      throw new Error('plain HTTP to another host needs allow_http: true');
    const ca = caFile && (await withDeadline(CONNECT_MS, stop, (signal) => readCaFile(caFile, signal)));
    return new CortexAddress(new URL(text), ca);
  }

  private constructor(url: URL, ca: string | undefined) {
    this.url = url;
    this.#authorities = this.url.protocol === 'https:' ? trustContext(ca) : undefined;
    this.#isStrict = ca !== undefined;
  }

  /** The fingerprint of the server's certificate. Empty if it needs no pinning. */
  async certificate(): Promise<string> {
    if (this.#authorities === undefined) return '';
    const fail = (error: unknown): never => {
      throw new Error(`${this.url.host}: ${describeNetworkError(error)}`);
    };
    const { socket, peer } = await handshake(this.url, this.#authorities).catch(fail);
    socket.destroy();
    if (peer.verifyError === undefined) return '';
    return this.#isStrict ? fail(errorWithCode(peer.verifyError)) : peer.fingerprint;
  }

  /** A connection that accepts the pinned certificate, or one from a trusted authority. */
  connect(pinned: string): Connection {
    const agent =
      this.#authorities === undefined
        ? plainAgent(this.url)
        : new CheckedAgent(
            this.url,
            this.#authorities,
            ({ verifyError, fingerprint }) => verifyError === undefined || (!this.#isStrict && fingerprint === pinned),
          );
    return new Connection(this.url, agent);
  }
}

export class Connection {
  readonly #base: string;
  readonly #agent: Agent;

  constructor(url: URL, agent: Agent) {
    this.#base = `${url.origin}${url.pathname.replace(/\/$/, '')}/agent/v1/`;
    this.#agent = agent;
  }

  /** Returns the JSON of a 200. Throws `Rejection` for another status, and `HttpError` if there is no reply. */
  async post<Reply>(
    route: string,
    { timeoutMs = MINUTE, ...message }: Message,
    stop: AbortSignal,
  ): Promise<Partial<Reply>> {
    const call = { ...message, agent: this.#agent, maxBytes: MAX_REPLY_BYTES };
    const { status, body, retryAfterMs } = await callEndpoint({ url: this.#base + route, timeoutMs }, call, stop);
    const reply = parseJsonObject(body.toString());
    if (status !== 200) throw new Rejection(status, reply?.error, retryAfterMs);
    if (reply === undefined) throw new Error('the server is not a cortex: its answer is not JSON');
    return reply as Partial<Reply>;
  }

  close(): void {
    this.#agent.destroy();
  }
}
