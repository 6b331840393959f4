import { X509Certificate } from 'node:crypto';
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { untilAborted } from '../../base/deadline.ts';
import { errorCode, UserError } from '../../base/errors.ts';
import { decodeText } from '../../base/text/decode.ts';
import { throwIfHung } from '../host/hung-paths.ts';

const MAX_FILE_BYTES = 4 * 1024 * 1024;
const PEM_BLOCK = /-----BEGIN CERTIFICATE-----([^-]*)(?:-----END CERTIFICATE-----)?/g;
const DER_SEQUENCE = 0x30;

/** Reads are shared, so that a file on a hung mount blocks only one thread of the pool. */
const pendingReads = new Map<string, Promise<Buffer>>();

/** The certificates in a PEM or DER file, which may hold keys and comments too. Throws UserError. */
export async function savedCertificates(path: string, signal: AbortSignal): Promise<X509Certificate[]> {
  return parseCertificates(await readShared(path, signal), path);
}

/** The certificate authorities in a `ca_file`, as PEM. Throws UserError. */
export async function readCaFile(path: string, signal: AbortSignal): Promise<string> {
  throwIfHung(path);
  const bytes = await readShared(path, signal);
  const text = decodeText(bytes);
  // OpenSSL reads these formats itself, with any trust settings in them.
  if (/-----BEGIN (?:TRUSTED|X509) CERTIFICATE-----/.test(text)) return text;
  // As in OpenSSL, the certificates before a damaged one still count.
  return parseCertificates(bytes, path, true).join('');
}

function readShared(path: string, signal: AbortSignal): Promise<Buffer> {
  const read = pendingReads.get(path) ?? readSmallFile(path).finally(() => pendingReads.delete(path));
  pendingReads.set(path, read);
  return untilAborted(read, signal);
}

/** `path` names the bytes in errors. Throws UserError. */
export function parseCertificates(bytes: Buffer, path: string, stopAtDamage = false): X509Certificate[] {
  const blocks = [...decodeText(bytes).matchAll(PEM_BLOCK)].map(([, body = '']) => Buffer.from(body, 'base64'));
  if (blocks.length === 0 && bytes[0] !== DER_SEQUENCE) throw new UserError(`${path} holds no certificate`);
  const certificates: X509Certificate[] = [];
  try {
    for (const block of blocks.length > 0 ? blocks : [bytes]) certificates.push(new X509Certificate(block));
  } catch {
    const good = certificates.length;
    if (!stopAtDamage || good === 0) throw new UserError(`certificate ${good + 1} in ${path} is damaged`);
  }
  return certificates;
}

async function readSmallFile(path: string): Promise<Buffer> {
  // Without O_NONBLOCK, opening a named pipe waits for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error: unknown) => {
    const code = errorCode(error);
    const message = code === 'ENOENT' ? `${path} does not exist` : `${path} cannot be read (${code})`;
    throw Object.assign(new UserError(message), { cause: error });
  });
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new UserError(`${path} is not a regular file`);
    if (stats.size > MAX_FILE_BYTES) throw new UserError(`${path} is larger than 4 MiB`);
    return await file.readFile();
  } finally {
    await file.close();
  }
}
