import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect, type TLSSocket } from 'node:tls';
import { openConnection } from './connect.ts';
import { trustContext } from './trust.ts';

/** `servername` defaults to the host. Without a `secureContext`, `ca` or else the usual authorities are trusted. */
export type TlsOptions = Omit<ConnectionOptions, 'ca'> & { host: string; ca?: string | undefined };

/** Starts a TLS handshake on an open connection. Destroying the returned socket closes that connection. */
export function startTls(socket: Socket, { ca, ...options }: TlsOptions): TLSSocket {
  const name = (options.servername ?? options.host).replace(/\.$/, '');
  const servername = isIP(name) === 0 ? name : undefined;
  try {
    const secureContext = options.secureContext ?? trustContext(ca);
    return connect({ ...options, socket, servername, secureContext }).on('error', () => {});
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** Completes a TLS handshake, and sends no data. `onStart` sees the socket first. The caller closes it. */
export async function connectTls(
  options: TlsOptions & { port: number },
  signal: AbortSignal,
  onStart?: (socket: TLSSocket) => void,
): Promise<TLSSocket> {
  const socket = startTls((await openConnection(options.host, options.port, signal)).socket, options);
  onStart?.(socket);
  await once(socket, 'secureConnect', { signal }).catch((error: unknown) => {
    socket.destroy();
    throw error;
  });
  return socket;
}
