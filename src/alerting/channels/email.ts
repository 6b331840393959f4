import { once } from 'node:events';
import { connect } from 'node:net';
import { createTransport, type Transporter } from 'nodemailer';
import { errorCode, errorMessage } from '../../base/errors.ts';
import type { Email } from '../../model/channels.ts';
import { describeNetworkError } from '../../system/net/network-error.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';
import type { Notification } from '../notification.ts';
import { textOf, titleOf } from '../wording.ts';
import { readAuthorities } from './endpoint.ts';

const REFUSED = new Map([
  ['EAUTH', 'the login'],
  ['EENVELOPE', 'the sender or the recipients'],
  ['EMESSAGE', 'the message'],
  ['ETLS', 'to start TLS'],
]);

/** Gives a caveat if the server refused some of the recipients. Another try would repeat it for the rest. */
export async function sendEmail(
  email: Email,
  notification: Notification,
  signal: AbortSignal,
): Promise<string | undefined> {
  const { rejected = [] } = await withServer(email, signal, (transport) =>
    transport.sendMail({
      from: email.from ?? `probe-agent@${notification.result.host}`,
      to: email.to,
      subject: titleOf(notification),
      text: `${textOf(notification)}\n`,
      messageId: `<${notification.id}@probe-agent.invalid>`,
      headers: { 'Auto-Submitted': 'auto-generated' },
    }),
  );
  return rejected.length === 0 ? undefined : `${email.host}:${email.port} refused ${rejected.join(', ')}`;
}

/** Goes as far as the login, and sends no mail. */
export async function greetMailServer(email: Email, signal: AbortSignal): Promise<void> {
  await withServer(email, signal, (transport) => transport.verify());
}

async function withServer<Value>(
  { host, port, tls, login, caFile }: Email,
  signal: AbortSignal,
  work: (transport: Transporter) => Promise<Value>,
): Promise<Value> {
  const server = `${host}:${port}`;
  const auth = login && { user: readSecret(login.user), pass: readSecret(login.password) };
  const ca = readAuthorities(caFile);
  // nodemailer takes no signal, so the socket is ours to end.
  const connection = connect({ host, port, signal });
  const broken = new Promise<never>((_, reject) => connection.on('error', reject));
  try {
    await Promise.race([broken, once(connection, 'connect')]);
    const security = { secure: tls === 'implicit', requireTLS: tls === 'starttls', ignoreTLS: tls === 'none' };
    const transport = createTransport({ host, port, connection, auth, ...security, tls: { ca } });
    return await Promise.race([broken, work(transport)]);
  } catch (error) {
    throw signal.aborted ? new Failure('outage', `${server}: no reply in time`) : failureOf(error, server);
  } finally {
    connection.destroy();
  }
}

function failureOf(error: unknown, server: string): Failure {
  const code = errorCode(error) ?? '';
  const { responseCode, response, syscall } = error as { responseCode?: number; response?: string; syscall?: string };
  if (responseCode !== undefined) {
    const blame = responseCode < 500 ? 'outage' : code === 'EMESSAGE' ? 'message' : 'setup';
    return new Failure(
      blame,
      `${server} refused ${REFUSED.get(code) ?? 'the connection'} with ${responseCode}`,
      response,
    );
  }
  if (syscall !== undefined && code !== 'ESOCKET')
    return new Failure('outage', `${server}: ${describeNetworkError(error)}`);
  const words = errorMessage(error);
  const cause = /certificate/i.test(words) ? 'its certificate is not trusted' : `the exchange broke off (${code})`;
  return new Failure('outage', `${server}: ${cause}`, words);
}
