// The certificate authorities that every client trusts: the host's, and Node's own.
import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';

/** Where Debian, Red Hat, SUSE and Alpine keep their bundle. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const FOLDER = '/etc/ssl/certs';
/** In a folder, OpenSSL looks only at the links that `openssl rehash` makes. */
const HASHED_NAME = /^[\da-f]{8}\.\d+$/;
const PEM_BLOCK = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const MAX_FILE_BYTES = 16 * 1024 * 1024;

interface TrustStore {
  /** Changes when one of its files does. */
  version: string;
  context?: SecureContext;
  certificates?: X509Certificate[];
}

let cached: TrustStore | undefined;

/** A context that trusts only `ca` if that is given, and else the usual authorities. */
export function trustContext(ca?: string): SecureContext {
  if (ca !== undefined) return contextOf(ca);
  const store = currentStore();
  store.context ??= contextOf(readAuthorities());
  return store.context;
}

/** The certificates that `trustContext` trusts. */
export function trustedCertificates(ca?: string): X509Certificate[] {
  if (ca !== undefined) return parseAll(ca.match(PEM_BLOCK) ?? []);
  const store = currentStore();
  store.certificates ??= parseAll(readAuthorities());
  return store.certificates;
}

function contextOf(ca: string | string[]): SecureContext {
  // As in curl, an intermediate authority can be trusted without its root.
  return createSecureContext({ ca, allowPartialTrustChain: true });
}

/** Loading the authorities takes tens of milliseconds, so it is done again only after `update-ca-certificates`. */
function currentStore(): TrustStore {
  const { files, folders } = sources();
  const version = [...files, ...folders]
    .map((path) => orNothing(() => statSync(path, { throwIfNoEntry: false })))
    .map((stats) => `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`)
    .join();
  if (cached?.version !== version) cached = { version };
  return cached;
}

function sources(): { files: string[]; folders: string[] } {
  const { SSL_CERT_FILE, SSL_CERT_DIR, NODE_EXTRA_CA_CERTS } = process.env;
  return {
    files: [...(SSL_CERT_FILE ? [SSL_CERT_FILE] : BUNDLES), ...(NODE_EXTRA_CA_CERTS ? [NODE_EXTRA_CA_CERTS] : [])],
    folders: SSL_CERT_DIR ? SSL_CERT_DIR.split(':') : [FOLDER],
  };
}

/** Each certificate once, as PEM of its own, so that a damaged one does not hide those after it. */
function readAuthorities(): string[] {
  const { files, folders } = sources();
  const linked = folders.flatMap((folder) =>
    (orNothing(() => readdirSync(folder)) ?? [])
      .filter((name) => HASHED_NAME.test(name))
      .map((name) => join(folder, name)),
  );
  const blocks = [...files, ...linked].flatMap((path) => orNothing(() => readBlocks(path)) ?? []);
  return [...new Map([...rootCertificates, ...blocks].map((pem) => [pem.replace(/\s/g, ''), pem])).values()];
}

function readBlocks(path: string): string[] {
  const stats = statSync(path);
  if (!stats.isFile() || stats.size > MAX_FILE_BYTES) return [];
  return readFileSync(path, 'latin1').match(PEM_BLOCK) ?? [];
}

function parseAll(blocks: string[]): X509Certificate[] {
  return blocks.flatMap((pem) => orNothing(() => new X509Certificate(pem)) ?? []);
}

/** What is missing, unreadable or damaged is not trusted, and the rest still is. */
function orNothing<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
