import { isIP } from 'node:net';

const MAX_COOKIES = 150;
const MAX_COOKIE_BYTES = 4096;
const SENDABLE = /^[\t\x20-\x7e\x80-\xff]*$/;
const LOOPBACK = /^(?:localhost|127\.\d+\.\d+\.\d+|\[::1\])$/;

interface Cookie {
  name: string;
  value: string;
  domain: string;
  /** It was set with `Domain`, so it goes to the names below that too. */
  subdomains: boolean;
  path: string;
  secure: boolean;
}

/** The cookies of one series of redirects, by the rules of RFC 6265. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>();

  /** Takes the Set-Cookie headers of a reply from this URL. */
  store(url: URL, headers: string[] = []): void {
    for (const header of headers) {
      const [pair = '', ...rest] = header.split(';');
      const [name, value] = splitPair(pair);
      if (name === '' || !pair.includes('=') || pair.length > MAX_COOKIE_BYTES || !SENDABLE.test(pair)) continue;
      const attributes = new Map(rest.map(splitPair).map(([key, text]) => [key.toLowerCase(), text]));
      const domain = attributes.get('domain')?.replace(/^\./, '').toLowerCase() || undefined;
      if (domain !== undefined && !isWithin(url.hostname, domain)) continue;
      const named = attributes.get('path');
      const path = named?.startsWith('/') ? named : url.pathname.slice(0, url.pathname.lastIndexOf('/')) || '/';
      const scope = { domain: domain ?? url.hostname, subdomains: domain !== undefined, path };
      const key = `${name};${scope.domain};${path}`;
      if (hasExpired(attributes)) this.#cookies.delete(key);
      else if (this.#cookies.has(key) || this.#cookies.size < MAX_COOKIES) {
        this.#cookies.set(key, { name, value, ...scope, secure: attributes.has('secure') });
      }
    }
  }

  /** These headers, with the cookies for this URL added. A stored cookie replaces a given one of the same name. */
  addTo(headers: Record<string, string>, url: URL): Record<string, string> {
    const stored = [...this.#cookies.values()].filter((cookie) => isFor(cookie, url));
    if (stored.length === 0) return headers;
    const header = Object.keys(headers).findLast((name) => name.toLowerCase() === 'cookie') ?? 'Cookie';
    const given = (headers[header] ?? '')
      .split(';')
      .map((pair) => pair.trim())
      .filter((pair) => pair !== '' && !stored.some(({ name }) => name === splitPair(pair)[0]));
    const pairs = stored.sort((a, b) => b.path.length - a.path.length).map(({ name, value }) => `${name}=${value}`);
    return { ...headers, [header]: [...pairs, ...given].join('; ') };
  }
}

function splitPair(text: string): [string, string] {
  const at = text.includes('=') ? text.indexOf('=') : text.length;
  return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
}

function hasExpired(attributes: Map<string, string>): boolean {
  const maxAge = attributes.get('max-age') ?? '';
  return /^-?\d+$/.test(maxAge) ? Number(maxAge) <= 0 : Date.parse(attributes.get('expires') ?? '') <= Date.now();
}

/** A top-level domain such as `com` holds no other name. */
function isWithin(host: string, domain: string): boolean {
  return host === domain || (domain.includes('.') && isIP(host) === 0 && host.endsWith(`.${domain}`));
}

function isFor({ domain, subdomains, path, secure }: Cookie, { hostname, pathname, protocol }: URL): boolean {
  if (secure && protocol !== 'https:' && !LOOPBACK.test(hostname)) return false;
  if (!(subdomains ? isWithin(hostname, domain) : hostname === domain)) return false;
  return pathname === path || pathname.startsWith(path.endsWith('/') ? path : `${path}/`);
}
