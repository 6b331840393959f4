import type { ClientRequestArgs } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { openConnection } from './connect.ts';
import type { TlsOptions } from './tls.ts';
import { socketHost } from './url.ts';

/** How a request checks certificates. */
export type TlsSettings = Pick<TlsOptions, 'ca' | 'rejectUnauthorized' | 'servername'>;

/** Hears of the time of the lookup, when the connection is open. */
export type OnConnect = (lookupMs: number) => void;

/** A connection to the server of a URL. For https, the handshake has begun. */
export async function dial(url: URL, tls: TlsSettings, signal: AbortSignal, onConnect?: OnConnect): Promise<Socket> {
  const secure = url.protocol === 'https:' ? await import('./tls.ts') : undefined;
  const host = socketHost(url);
  const { socket, lookupMs } = await openConnection(host, Number(url.port || defaultPort(url)), signal);
  onConnect?.(lookupMs);
  return secure?.startTls(socket, { ...tls, host }) ?? socket;
}

export function defaultPort({ protocol }: URL): number {
  return protocol === 'https:' ? 443 : 80;
}

/** For the `createConnection` of a request or an agent. */
export function connectWith(open: () => Promise<Duplex>): NonNullable<ClientRequestArgs['createConnection']> {
  return (_, done) => {
    open().then(
      (socket) => done(null, withoutIdleCheck(socket)),
      (error) => done(error, undefined as never),
    );
    return undefined;
  };
}

/**
 * Node 24 gives a request "socket hang up" if its connection is open already and has unread bytes, since on an idle one
 * they would be a stray reply. On a new one they are a quick server's TLS handshake or session tickets. There is no option
 * for this, so the check is switched off until the request has taken the connection. It still applies to any reuse.
 */
function withoutIdleCheck(socket: Duplex): Duplex {
  const { _handle: handle } = socket as Duplex & { _handle?: { hasPendingRead?: () => boolean } | null };
  if (handle?.hasPendingRead === undefined) return socket;
  Object.defineProperty(handle, 'hasPendingRead', { value: () => false, configurable: true });
  setImmediate(() => delete handle.hasPendingRead);
  return socket;
}
