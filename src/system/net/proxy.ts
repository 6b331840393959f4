import { once } from 'node:events';
import { request as plainRequest } from 'node:http';
import { type RequestOptions, request as secureRequest } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { connect } from 'node:tls';
import { socketHost } from './url.ts';

/** The options of a request through a proxy, or the status with which the proxy refused the tunnel. */
export type ProxiedRequest = { protocol: string; options: RequestOptions } | { refusedWith: number };

/** Plain HTTP is sent to the proxy. HTTPS goes through a tunnel, so that the proxy sees only the host and port. */
export async function throughProxy(
  proxy: URL,
  target: URL,
  options: RequestOptions,
  signal: AbortSignal,
): Promise<ProxiedRequest> {
  const login = Buffer.from(percentDecode(`${proxy.username}:${proxy.password}`)).toString('base64');
  const authorization = proxy.username || proxy.password ? { 'Proxy-Authorization': `Basic ${login}` } : {};
  const hostname = socketHost(proxy);
  const { ca, rejectUnauthorized, lookup } = options;
  // Node would otherwise expect the proxy's certificate to be for the name in the Host header.
  const toProxy = { hostname, port: proxy.port, servername: serverName(hostname), ca, rejectUnauthorized, lookup };
  const headers = { Host: target.host, ...options.headers };
  if (target.protocol === 'http:') {
    const path = `http://${target.host}${options.path}`;
    const forwarded = { ...options, ...toProxy, path, headers: { ...headers, ...authorization } };
    return { protocol: proxy.protocol, options: forwarded };
  }

  const path = `${target.hostname}:${target.port || 443}`;
  const request = proxy.protocol === 'https:' ? secureRequest : plainRequest;
  const tunnel = request({
    ...toProxy,
    method: 'CONNECT',
    path,
    headers: { Host: path, ...authorization },
    agent: false,
    signal,
  });
  // A failure after the tunnel is open belongs to the request that goes through it.
  tunnel.on('error', () => {});
  const [{ statusCode }, socket] = (await once(tunnel.end(), 'connect')) as [{ statusCode: number }, Socket];
  if (statusCode < 200 || statusCode >= 300) {
    socket.destroy();
    return { refusedWith: statusCode };
  }
  socket.on('error', () => {});
  const host = String(options.hostname);
  const createConnection = (): Socket =>
    connect({ socket, host, servername: serverName(host), ca, rejectUnauthorized });
  return { protocol: 'https:', options: { ...options, headers, agent: undefined, createConnection } };
}

function serverName(host: string): string {
  return isIP(host) === 0 ? host : '';
}
