/** A host, and how ssh reaches it. */
export interface RemoteHost {
  /** Its name in results: short and in lower case. An IP address stays whole. */
  name: string;
  /** A name, an alias of the ssh config, or an IP address. */
  address: string;
  user?: string;
  port?: number;
}

export interface SshSettings {
  /** Absolute. Without one, the user's and the system's ssh config apply. */
  config?: string;
  connectTimeoutMs: number;
}

export const ADDRESS_RULE =
  'must be a host such as db1, admin@db1.example:2222 or [2001:db8::1]:22, in letters, digits, ".", "-" and "_", not starting with "-"';

// ssh hands the host and the user to a shell in ProxyCommand and ProxyJump, so both are kept to plain words.
const USER = /^\w[\w.@-]{0,127}$/;
const NAMED = /^(\w[\w.-]{0,252})(?::(\d{1,5}))?$/;
const IPV6 = /^(?=.*:.*:)(?:\[([\da-f:.]{2,45})\](?::(\d{1,5}))?|([\da-f:.]{2,45}))$/i;
const MAX_LENGTH = 400;

/** Reads `[user@]host[:port]`. Undefined for anything else. */
export function parseAddress(written: string): RemoteHost | undefined {
  if (written.length > MAX_LENGTH) return undefined;
  const at = written.lastIndexOf('@');
  const user = at < 0 ? undefined : written.slice(0, at);
  const rest = written.slice(at + 1);
  const [, host, digits, bare] = NAMED.exec(rest) ?? IPV6.exec(rest) ?? [];
  const address = host ?? bare;
  const port = digits === undefined ? undefined : Number(digits);
  if (address === undefined || (user !== undefined && !USER.test(user))) return undefined;
  if (port !== undefined && (port < 1 || port > 65_535)) return undefined;
  const name = address.includes(':') ? address : shortName(address);
  return { name: name.toLowerCase(), address, ...(user && { user }), ...(port && { port }) };
}

export function isSameAddress(a: RemoteHost, b: RemoteHost): boolean {
  return a.address.toLowerCase() === b.address.toLowerCase() && a.user === b.user && a.port === b.port;
}

/** A name without its domain. An IPv4 address has none. */
export function shortName(name: string): string {
  return /^[\d.]+$/.test(name) ? name : (name.split('.')[0] ?? name);
}
