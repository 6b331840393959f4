import { Agent, type AgentOptions } from 'node:https';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect, type SecureContext, type TLSSocket } from 'node:tls';
import { SECOND } from '../../base/text/quantity.ts';
import { lookupUntil } from './lookup.ts';

const CONNECT_MS = 10 * SECOND;

/**
 * A host that sends each minute keeps its connection, since a handshake costs both sides more than the batch. The
 * cortex allows 72 idle seconds, and nginx 75. TCP's probes keep a firewall from forgetting the connection meanwhile.
 */
export const KEPT_OPEN: AgentOptions = { keepAlive: true, keepAliveMsecs: 25 * SECOND, timeout: 70 * SECOND };

export const UNKNOWN_CERTIFICATE = 'ERR_UNKNOWN_CERTIFICATE';

/** The other end of a TLS connection. */
export interface Peer {
  fingerprint: string;
  /** Why no trusted authority vouches for it, as an error code. Undefined if one does. */
  doubt?: string;
}

/** Shakes hands with whoever answers, and sends nothing. */
export function handshake(url: URL, secureContext: SecureContext): Promise<{ socket: TLSSocket; peer: Peer }> {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const servername = isIP(host) === 0 ? host : undefined;
  return new Promise((resolve, reject) => {
    const socket = connect({
      host,
      port: Number(url.port || 443),
      servername,
      lookup: lookupUntil(AbortSignal.timeout(CONNECT_MS)),
      secureContext,
      rejectUnauthorized: false,
    });
    const timer = setTimeout(() => socket.destroy(coded('ETIMEDOUT')), CONNECT_MS);
    socket.on('error', reject).once('close', () => clearTimeout(timer));
    socket.once('secureConnect', () => {
      clearTimeout(timer);
      const doubt = socket.authorized ? undefined : String(socket.authorizationError);
      resolve({ socket, peer: { fingerprint: socket.getPeerCertificate().fingerprint256, doubt } });
    });
  });
}

/** Connections that carry a request only once their peer has been accepted. */
export class CheckedAgent extends Agent {
  readonly #open: () => Promise<TLSSocket>;

  constructor(url: URL, secureContext: SecureContext, accepts: (peer: Peer) => boolean) {
    super(KEPT_OPEN);
    this.#open = async (): Promise<TLSSocket> => {
      const { socket, peer } = await handshake(url, secureContext);
      if (accepts(peer)) return socket.setNoDelay();
      socket.destroy();
      throw coded(UNKNOWN_CERTIFICATE);
    };
  }

  override createConnection(_: unknown, done?: (error: Error | null, socket: Duplex) => void): undefined {
    this.#open().then(
      (socket) => done?.(null, socket),
      (error) => done?.(error, undefined as never),
    );
  }
}

export function coded(code: string): Error {
  return Object.assign(new Error(code), { code });
}
