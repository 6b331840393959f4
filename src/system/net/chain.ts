// Which certificates a client needs: those of a server, or those in a file.
import { constants, X509Certificate } from 'node:crypto';
import { createSecureContext, DEFAULT_CIPHERS, type SecureContext, type TLSSocket } from 'node:tls';
import { connectTls } from './tls.ts';

const MAX_CHAIN = 32;

let tolerant: SecureContext | undefined;

/** The certificates that a server sends, its own first, whether or not they can be trusted. */
export async function servedCertificates(
  { host, port, serverName }: { host: string; port: number; serverName: string },
  signal: AbortSignal,
): Promise<X509Certificate[]> {
  // No data is sent, so the oldest protocols and ciphers will do. The usual ciphers still come first.
  tolerant ??= createSecureContext({
    ca: [],
    minVersion: 'TLSv1',
    ciphers: `${DEFAULT_CIPHERS.replace(/:!\w+/g, '')}:ALL:!aNULL:@SECLEVEL=0`,
    secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
  });
  const options = { host, port, servername: serverName, secureContext: tolerant, minDHSize: 1 };
  let sent: X509Certificate[] = [];
  const read = (socket: TLSSocket): void => {
    if (sent.length === 0) sent = peerCertificates(socket);
  };
  try {
    // A server that wants a client certificate breaks the handshake off, after the keys are made from its own.
    const socket = await connectTls({ ...options, rejectUnauthorized: false }, signal, (started) =>
      started.on('keylog', () => read(started)),
    );
    read(socket);
    socket.destroy();
  } catch (error) {
    if (sent.length === 0 || signal.aborted) throw error;
  }
  return sent;
}

function peerCertificates(socket: TLSSocket): X509Certificate[] {
  const chain: X509Certificate[] = [];
  for (
    let next = socket.getPeerCertificate(true);
    next?.raw && chain.length < MAX_CHAIN;
    next = next.issuerCertificate
  ) {
    chain.push(new X509Certificate(next.raw));
    if (next.issuerCertificate === next) break;
  }
  const [leaf, ...issuers] = chain;
  if (leaf === undefined || issuers.every((issuer) => validUntil(issuer) >= validUntil(leaf))) return chain;
  // That is only the first chain among those sent. This call gives them all, but leaks a few kilobytes on Node 20.
  const all: X509Certificate[] = [];
  for (let next = socket.getPeerX509Certificate(); next && all.length < MAX_CHAIN; next = next.issuerCertificate) {
    all.push(next);
  }
  return [...new Map([...chain, ...all].map((one) => [one.fingerprint256, one])).values()];
}

/**
 * The chain from `leaf` that stays valid longest, among those that reach a trusted authority if any does. A client
 * needs only one, so an expired cross-certificate beside it does no harm.
 */
export function bestChain(
  leaf: X509Certificate,
  sent: X509Certificate[],
  trusted: X509Certificate[],
): X509Certificate[] {
  const known = [...trusted, ...sent];
  const open = [{ chain: [leaf], last: leaf, until: Number.POSITIVE_INFINITY }];
  const visited = new Set<X509Certificate>();
  let untrusted: X509Certificate[] | undefined;
  for (let best = open.pop(); best !== undefined; best = open.pop()) {
    const { chain, last, until } = best;
    if (trusted.some(({ raw }) => raw.equals(last.raw))) return chain;
    if (visited.has(last)) continue;
    visited.add(last);
    const issuers = known.filter((other) => !chain.includes(other) && isIssuer(other, last));
    if (issuers.length === 0) untrusted ??= chain;
    for (const next of issuers)
      open.push({ chain: [...chain, next], last: next, until: Math.min(until, validUntil(next)) });
    open.sort((a, b) => a.until - b.until);
  }
  return untrusted ?? sent;
}

/** The certificates of a file, without the issuers that no chain in it needs. */
export function neededCertificates(saved: X509Certificate[], trusted: X509Certificate[]): X509Certificate[] {
  // A longer file is a collection, and not a chain.
  if (saved.length > MAX_CHAIN) return saved;
  const leaves = saved.filter((one) => !saved.some((other) => isIssuer(one, other)));
  const reached = new Set(leaves);
  for (const one of reached) for (const other of saved) if (isIssuer(other, one)) reached.add(other);
  const needed = new Set(leaves.flatMap((leaf) => bestChain(leaf, saved, trusted)).map((one) => one.fingerprint256));
  return saved.filter((one) => needed.has(one.fingerprint256) || !reached.has(one));
}

/** A self-signed certificate ends a chain, and has no issuer here. */
function isIssuer(issuer: X509Certificate, subject: X509Certificate): boolean {
  return subject.checkIssued(issuer) && !subject.checkIssued(subject) && subject.verify(issuer.publicKey);
}

/** One that is not valid yet is of no use now. */
function validUntil({ validFrom, validTo }: X509Certificate): number {
  return Date.parse(validFrom) > Date.now() ? 0 : Date.parse(validTo);
}
