import { isIP, isIPv4, isIPv6 } from 'node:net';

export interface Address {
  host: string;
  port: number;
}

/** From `HOST:PORT`, `[IPV6]:PORT`, or a port alone, which is on loopback. */
export function parseAddress(text: string): Address | undefined {
  const [, bracketed, plain, port] = /^(?:(?:\[([^\]]+)\]|([\w.-]+)):)?(\d{1,5})$/.exec(text.trim()) ?? [];
  if (port === undefined || Number(port) > 65_535 || (bracketed !== undefined && !isIPv6(bracketed))) return undefined;
  return { host: bracketed ?? plain?.toLowerCase() ?? '127.0.0.1', port: Number(port) };
}

export function formatAddress({ host, port }: Address): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

export function isHostName(text: string): boolean {
  return isIP(text) !== 0 || /^\w[\w.-]{0,252}$/.test(text);
}

/** An address, or a range such as 10.0.0.0/24. */
export function isNetwork(text: string): boolean {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) > 0 && Number(bits) <= (isIPv4(address) ? 32 : 128);
}
