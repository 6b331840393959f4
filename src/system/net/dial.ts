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
      (socket) => done(null, socket),
      (error) => done(error, undefined as never),
    );
    return undefined;
  };
}
