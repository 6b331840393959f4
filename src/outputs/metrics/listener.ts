import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { backoffMs } from '../../base/backoff.ts';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { type Address, formatAddress } from '../../model/listen-address.ts';
import type { Log } from '../../system/log/log.ts';
import { scrapeReply } from './reply.ts';
import type { MetricsSource } from './source.ts';

/** Idle clients must not use up the descriptors that probes need. */
const MAX_CONNECTIONS = 64;
const IDLE_MS = 15 * SECOND;
const REASONS = new Map([
  ['EADDRINUSE', 'another program has that port'],
  ['EADDRNOTAVAIL', 'this host has no such address'],
  ['EACCES', 'the port needs more rights; choose one from 1024'],
]);

export function whyNotListening(error: unknown): string {
  return REASONS.get(errorCode(error) ?? '') ?? errorMessage(error);
}

/** The agent's /metrics and /healthz. */
export class MetricsListener {
  readonly #log: Pick<Log, 'write'>;
  #source: MetricsSource = () => [];
  #wanted: string | undefined;
  #server: Server | undefined;
  #retry: NodeJS.Timeout | undefined;

  constructor(log: Pick<Log, 'write'>) {
    this.#log = log;
  }

  /** Moves to another address, or closes the port. If the port cannot be opened, it logs that once and keeps trying. */
  async apply(address: Address | undefined, source: MetricsSource): Promise<void> {
    this.#source = source;
    const wanted = address && formatAddress(address);
    if (wanted === this.#wanted) return;
    this.stop();
    this.#wanted = wanted;
    if (address !== undefined) await this.#listen(address, 0);
  }

  stop(): void {
    clearTimeout(this.#retry);
    this.#server?.close().closeAllConnections();
    this.#server = undefined;
  }

  async #listen(address: Address, failures: number): Promise<void> {
    const limits = { headersTimeout: IDLE_MS, requestTimeout: IDLE_MS };
    const server = createServer(limits, (request, response) => {
      this.#answer(request, response).catch(() => response.destroy());
    });
    server.maxConnections = MAX_CONNECTIONS;
    // A failed accept, as when descriptors run out, must not end the agent.
    this.#server = server.setTimeout(IDLE_MS).on('error', () => {});
    try {
      await once(server.listen(address), 'listening');
      const bound = formatAddress({ ...address, port: (server.address() as AddressInfo).port });
      this.#log.write('info', 'metrics_listening', `Serving metrics on http://${bound}/metrics`);
    } catch (error) {
      if (this.#server !== server) return;
      const message = `Cannot serve metrics on ${formatAddress(address)}: ${whyNotListening(error)}; the agent keeps trying`;
      if (failures === 0) this.#log.write('err', 'metrics_failing', message);
      this.#retry = setTimeout(() => void this.#listen(address, failures + 1), backoffMs(failures + 1));
    }
  }

  async #answer({ method, url = '', headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    const respond = (status: number, text: string, more = {}): void =>
      void response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', ...more }).end(`${text}\n`);
    const [path] = url.split('?', 1);
    if (path !== '/metrics' && path !== '/healthz') return respond(404, 'There are only /metrics and /healthz here.');
    if (method !== 'GET' && method !== 'HEAD') return respond(405, 'Use GET.', { allow: 'GET, HEAD' });
    if (path === '/healthz') return respond(200, 'ok');
    const reply = await scrapeReply(this.#source, headers['accept-encoding']);
    await pipeline(reply.body, response.writeHead(200, reply.headers));
  }
}
