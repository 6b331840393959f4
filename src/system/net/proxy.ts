import { once } from 'node:events';
import { type RequestOptions, request } from 'node:http';
import type { Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { connectWith, dial, type TlsSettings } from './dial.ts';
import { startTls } from './tls.ts';
import { socketHost } from './url.ts';

/** The options of a request through a proxy, or the status with which the proxy refused the tunnel. */
export type ProxiedRequest = { options: RequestOptions } | { refusedWith: number };

/** Plain HTTP is sent to the proxy. HTTPS goes through a tunnel, so that the proxy sees only the host and port. */
export async function throughProxy(
  proxy: URL,
  target: URL,
  options: RequestOptions,
  { ca, rejectUnauthorized }: TlsSettings,
  signal: AbortSignal,
): Promise<ProxiedRequest> {
  const login = Buffer.from(percentDecode(`${proxy.username}:${proxy.password}`)).toString('base64');
  const authorization = proxy.username || proxy.password ? { 'Proxy-Authorization': `Basic ${login}` } : {};
  const toProxy = {
    agent: undefined,
    createConnection: connectWith(() => dial(proxy, { ca, rejectUnauthorized }, signal)),
  };
  if (target.protocol === 'http:') {
    const path = `http://${target.host}${options.path}`;
    return { options: { ...options, ...toProxy, path, headers: { ...options.headers, ...authorization } } };
  }

  const path = `${target.hostname}:${target.port || 443}`;
  const tunnel = request({ ...toProxy, method: 'CONNECT', path, headers: { Host: path, ...authorization }, signal });
  // A failure after the tunnel is open belongs to the request that goes through it.
  tunnel.on('error', () => {});
  const [{ statusCode }, socket] = (await once(tunnel.end(), 'connect')) as [{ statusCode: number }, Socket];
  if (statusCode < 200 || statusCode >= 300) {
    socket.destroy();
    return { refusedWith: statusCode };
  }
  socket.on('error', () => {});
  const createConnection = connectWith(async () =>
    startTls(socket, { host: socketHost(target), ca, rejectUnauthorized }),
  );
  return { options: { ...options, agent: undefined, createConnection } };
}
