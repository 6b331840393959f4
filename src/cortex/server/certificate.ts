import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { createSecureContext } from 'node:tls';
import { EXIT, errorMessage, UserError } from '../../base/errors.ts';
import { DAY } from '../../base/text/quantity.ts';
import { isLoopback } from '../../model/listen-address.ts';
import { readSecret } from '../../system/secret.ts';
import { iso } from '../iso-time.ts';
import type { CortexSettings } from '../settings.ts';

/** Shorter than the time that an automatic renewal leaves. */
const EXPIRY_NOTICE_MS = 14 * DAY;

/** Both in PEM. */
export interface Certificate {
  cert: string;
  key: string;
}

export function readCertificate({ certFile, keyFile }: NonNullable<CortexSettings['tls']>): Certificate {
  try {
    const certificate = { cert: readSecret({ file: certFile }), key: readSecret({ file: keyFile }) };
    if (certificate.cert === '' || certificate.key === '') throw new Error('one of them is empty');
    createSecureContext(certificate);
    return certificate;
  } catch (error) {
    const reason =
      error instanceof UserError ? '' : `${certFile} and ${keyFile} are not a PEM certificate and its key: `;
    throw new UserError(`cortex.yaml: tls: ${reason}${errorMessage(error)}`, EXIT.kit);
  }
}

/** In epoch milliseconds. */
export function expiryOf(certificate: Certificate | undefined): number {
  return certificate === undefined ? Infinity : Date.parse(new X509Certificate(certificate.cert).validTo);
}

export function expiryWarnings(expiresAt: number, now: number): string[] {
  if (expiresAt - now > EXPIRY_NOTICE_MS) return [];
  return [`The cortex's certificate ${expiresAt > now ? 'expires' : 'expired'} at ${iso(expiresAt)}; renew it`];
}

/** Returns a test of whether a name in a Host header is one of this cortex's. */
export function ownNames(
  { listen, publicNames }: CortexSettings,
  certificate?: Certificate,
): (name: string) => boolean {
  const parsed = certificate && new X509Certificate(certificate.cert);
  const names = new Set([...publicNames, listen.host, hostname().toLowerCase()]);
  return (name) => {
    if (isLoopback(name) || names.has(name)) return true;
    // Any IP address passes: DNS rebinding needs a name, and behind NAT the cortex does not know its own address.
    return isIP(name) === 0 ? name !== '' && parsed?.checkHost(name) !== undefined : !isLoopback(listen.host);
  };
}
