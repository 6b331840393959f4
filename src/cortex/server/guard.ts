import type { FastifyReply, FastifyRequest } from 'fastify';
import { shorten } from '../../base/text/printable.ts';
import { Refused } from '../refusal.ts';

// The policy allows no inline script, <style> or style= attribute in the pages. Setting `element.style` works.
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; " +
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

/** The names under which a server expects to be called. */
export interface OwnNames {
  has(name: string): boolean;
  /** What to advise a caller who uses another name. */
  advice: string;
}

/** Sets the security headers, and refuses cross-site changes and unknown Host names. */
export function guard(request: FastifyRequest, reply: FastifyReply, names: OwnNames): void {
  reply.headers(HEADERS);
  // Agent routes need a secret in each request, which a browser never sends by itself.
  if (request.routeOptions.url?.startsWith('/agent/')) return;

  // Checking the Host header prevents DNS rebinding.
  const { host = '', origin, 'sec-fetch-site': site } = request.headers;
  const [, bracketed, plain = ''] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i.exec(host) ?? [];
  if (!names.has((bracketed ?? plain).toLowerCase().replace(/\.$/, ''))) {
    throw new Refused(421, `this server does not answer to the name "${shorten(host, 100)}"; ${names.advice}`);
  }
  if (isReading(request)) return;
  const isOwn =
    site === undefined
      ? origin === undefined || (URL.canParse(origin) && new URL(origin).host === request.host.toLowerCase())
      : site === 'same-origin';
  if (!isOwn) throw new Refused(403, 'a page of another site may not change anything here');
}

export function isReading({ method }: FastifyRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}
