import type { Socket } from 'node:net';
import { createTransport, type Transporter } from 'nodemailer';
import { errorCode, errorMessage } from '../base/errors.ts';
import type { Secret } from '../model/config.ts';
import { readCaFile } from '../system/net/certificates.ts';
import { connectTo } from '../system/net/connect.ts';
import { describeNetworkError } from '../system/net/network-error.ts';
import { trustContext } from '../system/net/trust.ts';
import { readSecret } from '../system/secret.ts';
import { Failure } from './failure.ts';

const REFUSED = new Map([
  ['EAUTH', 'the login'],
  ['EENVELOPE', 'the sender or the recipients'],
  ['EMESSAGE', 'the message'],
  ['ETLS', 'to start TLS'],
]);

const UNTRUSTED =
  'its certificate is not trusted, or is for another name; give "ca_file", or "insecure: true" to accept any';

export interface MailServer {
  host: string;
  port: number;
  tls: 'implicit' | 'starttls' | 'optional' | 'none';
  login?: { user: Secret; password: Secret };
  caFile?: string;
  /** The connection is encrypted, and any certificate is accepted. */
  insecure?: boolean;
}

/** The server's answer to one recipient. */
export interface Refusal {
  recipient: string;
  responseCode: number;
}

/** Runs `work` on one connection to the server, and turns what goes wrong into a `Failure`. */
export async function withMailServer<Value>(
  { host, port, tls, login, caFile, insecure }: MailServer,
  signal: AbortSignal,
  work: (transport: Transporter) => Promise<Value>,
): Promise<Value> {
  const server = `${host}:${port}`;
  const auth = login && { user: readSecret(login.user), pass: readSecret(login.password) };
  const ca = caFile && (await readCaFile(caFile, signal));
  let connection: Socket | undefined;
  try {
    // nodemailer takes no signal, so the socket is ours to end.
    connection = (await connectTo(host, port, signal)).socket;
    const broken = new Promise<never>((_, reject) => connection?.on('error', reject));
    const secureContext = tls === 'none' ? undefined : trustContext(ca);
    const security = { secure: tls === 'implicit', requireTLS: tls === 'starttls', ignoreTLS: tls === 'none' };
    const transport = createTransport({
      host,
      port,
      connection,
      auth,
      ...security,
      tls: { secureContext, rejectUnauthorized: !insecure },
    });
    return await Promise.race([broken, work(transport)]);
  } catch (error) {
    throw signal.aborted ? new Failure('outage', `${server}: no reply in time`) : failureOf(error, server);
  } finally {
    connection?.destroy();
  }
}

function failureOf(error: unknown, server: string): Failure {
  const code = errorCode(error) ?? '';
  const { responseCode, response, syscall } = error as { responseCode?: number; response?: string; syscall?: string };
  if (responseCode !== undefined) {
    const { rejectedErrors: refusals = [] } = error as { rejectedErrors?: Refusal[] };
    const isTemporary = responseCode < 500 || refusals.some((refusal) => refusal.responseCode < 500);
    const fault = isTemporary ? 'outage' : code === 'EMESSAGE' ? 'message' : 'setup';
    return new Failure(
      fault,
      `${server} refused ${REFUSED.get(code) ?? 'the connection'} with ${responseCode}`,
      response,
    );
  }
  if (syscall !== undefined && code !== 'ESOCKET')
    return new Failure('outage', `${server}: ${describeNetworkError(error)}`);
  const words = errorMessage(error);
  const cause = /certificate/i.test(words) ? UNTRUSTED : `the exchange broke off (${code})`;
  return new Failure('outage', `${server}: ${cause}`, words);
}
