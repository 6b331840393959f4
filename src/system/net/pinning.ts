// Kept-alive connections. The caller checks the certificate of one with TLS, for example against a pinned fingerprint.
import { Agent as PlainAgent } from 'node:http';
import { Agent, type AgentOptions } from 'node:https';
import type { SecureContext, TLSSocket } from 'node:tls';
import { withDeadline } from '../../base/deadline.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { connectWith, dial } from './dial.ts';
import { connectTls } from './tls.ts';
import { socketHost } from './url.ts';

export const CONNECT_MS: number = 10 * SECOND;

/**
 * A host that sends each minute keeps its connection, since a handshake costs both sides more than the batch. The
 * cortex allows 72 idle seconds, and nginx 75. TCP keepalives stop a firewall from dropping the idle connection.
 */
export const KEEP_ALIVE: AgentOptions = { keepAlive: true, keepAliveMsecs: 25 * SECOND, timeout: 70 * SECOND };

export const UNKNOWN_CERTIFICATE = 'ERR_UNKNOWN_CERTIFICATE';

/** The other end of a TLS connection. */
export interface Peer {
  fingerprint: string;
  /** Why its certificate is not trusted, as an error code. Undefined if it is trusted. */
  verifyError?: string;
}

/** Completes a TLS handshake with any certificate, and sends no data. */
export function handshake(url: URL, secureContext: SecureContext): Promise<{ socket: TLSSocket; peer: Peer }> {
  const options = { host: socketHost(url), port: Number(url.port || 443), secureContext, rejectUnauthorized: false };
  return inTime(async (signal) => {
    const socket = await connectTls(options, signal);
    const verifyError = socket.authorized ? undefined : String(socket.authorizationError);
    return { socket, peer: { fingerprint: socket.getPeerCertificate().fingerprint256, verifyError } };
  });
}

/** Sends a request only after `accepts` has approved the server's certificate. */
export class CheckedAgent extends Agent {
  constructor(url: URL, secureContext: SecureContext, accepts: (peer: Peer) => boolean) {
    super(KEEP_ALIVE);
    const createConnection = connectWith(async () => {
      const { socket, peer } = await handshake(url, secureContext);
      if (accepts(peer)) return socket;
      socket.destroy();
      throw errorWithCode(UNKNOWN_CERTIFICATE);
    });
    Object.assign(this, { createConnection });
  }
}

/** Keeps a connection without TLS to the server of this URL. */
export function plainAgent(url: URL): PlainAgent {
  const createConnection = connectWith(() => inTime((signal) => dial(url, {}, signal)));
  return Object.assign(new PlainAgent(KEEP_ALIVE), { createConnection });
}

function inTime<Value>(connect: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
  return withDeadline(CONNECT_MS, undefined, (signal) =>
    connect(signal).catch((error: unknown) => {
      throw signal.aborted ? errorWithCode('ETIMEDOUT') : error;
    }),
  );
}

export function errorWithCode(code: string): Error {
  return Object.assign(new Error(code), { code });
}
