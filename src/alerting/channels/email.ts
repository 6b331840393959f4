import type * as z from 'zod';
import type { OptionKinds } from '../../model/option-kinds.ts';
import { readSecret } from '../../system/secret.ts';
import { textOf, titleOf } from '../message.ts';
import type { MailServer } from '../smtp.ts';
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
  async send(settings, notification, signal) {
    const { withMailServer } = await import('../smtp.ts');
    const { rejected = [] } = await withMailServer(settings, signal, (transport) =>
      transport.sendMail({
        from: settings.from ?? `probe-agent@${notification.result.host}`,
        to: settings.to,
        subject: titleOf(notification),
        text: `${textOf(notification)}\n`,
        messageId: `<${notification.id}@probe-agent.invalid>`,
        headers: { 'Auto-Submitted': 'auto-generated' },
      }),
    );
    // Another try would repeat the mail for the recipients that accepted it.
    return rejected.length === 0 ? undefined : `${settings.host}:${settings.port} refused ${rejected.join(', ')}`;
  },
  async check(settings, signal) {
    const { withMailServer } = await import('../smtp.ts');
    await withMailServer(settings, signal, (transport) => transport.verify());
    return `${settings.host}:${settings.port} ${settings.login ? 'accepts the login' : 'answers'}`;
  },
});

function options({ z, text, secret, path, list }: OptionKinds): z.ZodType<Email> {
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
    })
    .refine(({ user, password }) => (user === undefined) === (password === undefined), {
      error: 'must have both user and password, or neither',
    })
    .transform(({ to, from, host = 'localhost', port, tls, user, password, ca_file }): Email => {
      const login = user === undefined || password === undefined ? undefined : { user, password };
      // A local relay's certificate is rarely valid, and a password never crosses a network in the clear unasked.
      const usual = LOOPBACK.test(host) && ca_file === undefined ? 'none' : login ? 'starttls' : 'optional';
      return {
        to,
        from,
        host,
        port: port ?? (tls === 'implicit' ? 465 : login ? 587 : 25),
        tls: tls ?? (port === 465 ? 'implicit' : usual),
        login,
        caFile: ca_file,
      };
    });
}
