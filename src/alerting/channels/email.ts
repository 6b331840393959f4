import { domainToASCII } from 'node:url';
import type * as z from 'zod';
import type { OptionKinds } from '../../model/option-kinds.ts';
import { readSecret } from '../../system/secret.ts';
import { Failure } from '../failure.ts';
import { textOf, titleOf } from '../message.ts';
import type { MailServer, Refusal } from '../smtp.ts';
import { type ChannelKind, defineChannel } from './channel.ts';

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/i;
const MAILBOX = /^([^<>\r\n]*<[^\s<>@]+@[^\s<>@]+>|[^\s<>@,;]+@[^\s<>@,;]+)$/;

interface Email extends MailServer {
  to: string[];
  from?: string;
}

export const email: ChannelKind = defineChannel<Email>({
  name: 'email',
  summary: 'Sends mail over SMTP.',
  options,
  address: ({ to }) => to,
  describe: ({ to }) => to.join(', '),
  secrets: ({ login }) => (login ? [login.user, login.password].map(readSecret) : []),
  recipients: ({ to }) => to,
  async send(settings, notification, signal) {
    const { withMailServer } = await import('../smtp.ts');
    const { recipients = settings.to } = notification;
    const from = settings.from ?? `probe-agent@${notification.result.host}`;
    const sent = await withMailServer(settings, signal, (transport) =>
      transport.sendMail({
        from,
        to: settings.to,
        envelope: { from, to: recipients },
        subject: titleOf(notification),
        text: `${textOf(notification)}\n`,
        messageId: `<${notification.id}@probe-agent.invalid>`,
        headers: { 'Auto-Submitted': 'auto-generated' },
      }),
    );
    const { rejectedErrors: refusals = [] } = sent as { rejectedErrors?: Refusal[] };
    if (refusals.length === 0) return undefined;
    const listed = refusals.map(({ recipient, responseCode }) => `${recipient} with ${responseCode}`).join(', ');
    const message = `${settings.host}:${settings.port} refused ${listed}`;
    const temporary = refusals.filter(({ responseCode }) => responseCode < 500).map(({ recipient }) => bare(recipient));
    if (temporary.length === 0) return message;
    throw new Failure('outage', message, '', { deferred: recipients.filter((one) => temporary.includes(bare(one))) });
  },
  async check(settings, signal) {
    const { withMailServer } = await import('../smtp.ts');
    await withMailServer(settings, signal, (transport) => transport.verify());
    return `${settings.host}:${settings.port} ${settings.login ? 'accepts the login' : 'answers'}`;
  },
});

/** The address of a mailbox without its name, in a form that can be compared with the server's. */
function bare(mailbox: string): string {
  const address = /<([^<>]*)>$/.exec(mailbox)?.[1] ?? mailbox;
  return address.toLowerCase().replace(/[^@]*$/, (domain) => domainToASCII(domain) || domain);
}

function options({ z, text, secret, path, list, boolean }: OptionKinds): z.ZodType<Email> {
  const mailbox = text.refine(
    (value) => value.length <= 320 && MAILBOX.test(value),
    'must be one address, such as ops@example.org; put several in a list',
  );
  const host = text.refine((value) => /^([\w.-]+|[\da-f.]*:[\da-f.]*:[\da-f:.]*)$/i.test(value), {
    error: 'must be a host name or an address, without a port',
  });
  const port = text.transform(Number).refine((value) => Number.isInteger(value) && value >= 1 && value <= 65535, {
    error: 'must be a whole number from 1 to 65535',
  });
  return z
    .strictObject({
      to: list(mailbox)
        .refine((items) => items.length > 0, 'must not be empty')
        .describe('The recipients.'),
      from: mailbox.optional().describe('The sender.'),
      host: host.optional().describe('The SMTP server.'),
      port: port.optional().describe("The server's port."),
      tls: z.enum(['implicit', 'starttls', 'optional', 'none']).optional().describe('How to encrypt.'),
      user: secret.optional().describe('The name to log in with.'),
      password: secret.optional().describe('The password to log in with.'),
      ca_file: path.optional().describe('The authorities to trust, as PEM.'),
      insecure: boolean.optional().describe("Whether to encrypt without checking the server's certificate."),
    })
    .refine(({ user, password }) => (user === undefined) === (password === undefined), {
      error: 'must have both user and password, or neither',
    })
    .transform(({ to, from, host = 'localhost', port, tls, user, password, ca_file, insecure }): Email => {
      const login = user === undefined || password === undefined ? undefined : { user, password };
      // A local relay's certificate is rarely valid, and a password never crosses a network in the clear unasked.
      const usual =
        LOOPBACK.test(host) && ca_file === undefined && !insecure ? 'none' : login ? 'starttls' : 'optional';
      return {
        to,
        from,
        host,
        port: port ?? (tls === 'implicit' ? 465 : login ? 587 : 25),
        tls: tls ?? (port === 465 ? 'implicit' : usual),
        login,
        caFile: ca_file,
        insecure,
      };
    });
}
