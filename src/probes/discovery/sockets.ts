import { endianness } from 'node:os';
import type { Host } from '../../system/host/host.ts';
import { readConfigFile } from './files.ts';

export interface Listener {
  /** IPv6 in its shortest form. */
  address: string;
  port: number;
  /** The user who opened it. */
  uid: number;
}

const TCP_LISTENER = /^ *\d+: ([\dA-F]+):([\dA-F]{4}) \S+ 0A \S+ \S+ \S+ +(\d+) /gm;
/** The flags are __SO_ACCEPTCON, and the type is SOCK_STREAM. */
const UNIX_LISTENER = /^\S+ \S+ \S+ 00010000 0001 \S+ +\d+ (\/.*)$/gm;

export function tcpListeners(host: Host): Listener[] {
  // Not through the host's own buffer, which would keep the size of a busy server's table.
  const text = readConfigFile(host, '/proc/net/tcp') + readConfigFile(host, '/proc/net/tcp6');
  return [...text.matchAll(TCP_LISTENER)].map(([, address = '', port = '', uid]) => ({
    address: decodeAddress(address),
    port: Number.parseInt(port, 16),
    uid: Number(uid),
  }));
}

export function unixListeners(host: Host): string[] {
  return [...readConfigFile(host, '/proc/net/unix').matchAll(UNIX_LISTENER)].map(([, path = '']) => inRun(path));
}

/** /var/run is a link to /run. */
export function inRun(path: string): string {
  return path.replace(/^\/var\/run\//, '/run/');
}

/** The kernel prints an address as 32-bit words in its own byte order. */
function decodeAddress(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  if (bytes.length === 4) return bytes.join('.');
  if (/^0{20}f{4}/.test(bytes.toString('hex'))) return bytes.subarray(12).join('.');
  return shortestForm(bytes.toString('hex').replace(/.{4}(?=.)/g, '$&:'));
}

function shortestForm(address: string): string {
  const url = `http://[${address}]`;
  return URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : address;
}

/** A port, and the address that a service's settings bind it to. Without one, any address will do. */
export interface Binding {
  address?: string;
  port: number;
}

/** Reads `80`, `:80`, `*:80`, `127.0.0.1:80`, `[::1]:80`, or an address alone. */
export function parseBinding(text: string, defaultPort?: number): Binding | undefined {
  const [, written = '', digits] = /^(?:(\[.*\]|[^:]*):)?(\d+)$/.exec(text) ?? [text, text];
  const port = digits === undefined ? defaultPort : Number(digits);
  if (port === undefined || text.startsWith('unix:')) return undefined;
  const address = written === 'localhost' ? '127.0.0.1' : shortestForm(written.replace(/^\[(.*)\]$/, '$1'));
  return { address: ['', '*', '::'].includes(address) ? '0.0.0.0' : address, port };
}

/**
 * The addresses at which this host can reach a binding, loopback first. There are none unless one of `uids` listens
 * there. `own` are the addresses of the host's interfaces, since a socket may be bound to one that another host has.
 */
export function localAddresses(binding: Binding, listeners: Listener[], uids: number[], own: string[]): string[] {
  const onPort = listeners.filter(({ port }) => port === binding.port);
  const reachedBy = ({ address }: Listener): string[] => {
    const { address: wanted = address } = binding;
    if (!isWildcard(address)) return wanted === address ? [address] : [];
    if (!isWildcard(wanted)) return wanted.includes(':') === address.includes(':') ? [wanted] : [];
    // A socket on :: usually takes IPv4 too, and a host may have no ::1.
    if (address === '::') return onPort.every((other) => other.address.includes(':')) ? ['::1', '127.0.0.1'] : ['::1'];
    return ['127.0.0.1'];
  };
  const isOurs = ({ uid }: Listener): boolean => uids.includes(uid);
  return [...new Set(onPort.filter(isOurs).flatMap(reachedBy))]
    .filter((address) => isLoopback(address) || own.includes(address))
    .filter((address) => onPort.every((other) => other.address !== address || isOurs(other)))
    .sort((a, b) => Number(isLoopback(b)) - Number(isLoopback(a)));
}

function isWildcard(address: string): boolean {
  return address === '0.0.0.0' || address === '::';
}

function isLoopback(address: string): boolean {
  return address === '::1' || /^127(\.\d+){3}$/.test(address);
}
