import { createHash } from 'node:crypto';
import * as z from 'zod';
import { probePattern } from '../alerting/filter.ts';
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Channel, CommandTarget, Email, Target } from '../model/channels.ts';
import type { OptionKinds } from '../model/option-kinds.ts';

const MAX_CHANNELS = 64;
const KINDS = ['webhook', 'email', 'command', 'alertmanager'] as const;
const PROBLEMS = ['warn', 'unknown', 'crit'] as const;
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/i;
const MAILBOX = /^([^<>\r\n]*<[^\s<>@]+@[^\s<>@]+>|[^\s<>@,;]+@[^\s<>@,;]+)$/;

type Entry = z.output<ReturnType<typeof entrySchema>>;

/** The value of `notify:`. */
export function channelsSchema(kinds: OptionKinds): z.ZodType<Channel[]> {
  return kinds
    .list(entrySchema(kinds))
    .refine((entries) => entries.length <= MAX_CHANNELS, `must have at most ${MAX_CHANNELS} channels`)
    .transform(toChannels);
}

function entrySchema(kinds: OptionKinds) {
  const { text, url, secret, path, duration } = kinds;
  const some = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
    kinds.list(item).refine((items) => items.length > 0, 'must not be empty');
  const patterns = some(text.transform(probePattern));
  const header = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is no name for a header');
  const headerValue = secret.refine(
    (value) => typeof value !== 'string' || /^[\t -~\x80-\xff]*$/.test(value),
    'must be one line of Latin-1 text',
  );
  const endpoint = {
    url: url.describe('Where to post.'),
    headers: z.record(header, headerValue).optional().describe('Further headers, such as Authorization.'),
    ca_file: path.optional().describe('The authorities to trust, as PEM.'),
  };
  const format = z.enum(['json', 'slack', 'ntfy']).optional().describe('The form of the body.');
  const name = text
    .transform((value) => value.normalize())
    .refine((value) => /^[\p{L}\p{N}][\p{L}\p{N}_. -]{0,63}$/u.test(value), {
      error: 'must be at most 64 letters, digits, "_", "-", "." and spaces',
    });
  return z.strictObject({
    webhook: z
      .strictObject({ ...endpoint, format })
      .optional()
      .describe('Posts to a URL.'),
    email: emailSchema(kinds, some).optional().describe('Sends mail over SMTP.'),
    command: commandSchema(kinds).optional().describe('Runs a command, with the notification on its stdin.'),
    alertmanager: z.strictObject(endpoint).optional().describe('Raises and resolves alerts in Alertmanager.'),
    name: name.optional().describe("The channel's name in logs and commands."),
    probes: patterns.optional().describe('Only these probes, such as DISK_*.'),
    exclude: patterns.optional().describe('Not these probes.'),
    status: some(z.enum(PROBLEMS)).optional().describe('Only problems of these statuses, and what becomes of them.'),
    remind: duration
      .refine((ms) => ms >= SECOND, 'must be at least 1s')
      .optional()
      .describe('How often a lasting problem is told again.'),
    timeout: duration
      .refine((ms) => ms >= 1 && ms <= 10 * MINUTE, 'must be from 1ms to 10m')
      .optional()
      .describe('The deadline of each try.'),
  });
}

function emailSchema(
  { text, secret, path }: OptionKinds,
  some: (item: z.ZodType<string>) => z.ZodType<string[]>,
): z.ZodType<Email> {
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
      to: some(mailbox).describe('The recipients.'),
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
        kind: 'email',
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

function commandSchema({ text, secret }: OptionKinds): z.ZodType<CommandTarget> {
  const line = text.refine((value) => value.trim() !== '', 'must not be empty');
  const argv = z.array(text).refine(([program]) => Boolean(program), 'must start with a program');
  const variable = z.string().regex(/^[A-Za-z_]\w*$/, 'is no name for a variable; use letters, digits and _');
  const full = z.strictObject({ run: z.union([line, argv]), env: z.record(variable, secret).optional() });
  return z.union([line, argv, full]).transform((value) => ({
    kind: 'command',
    ...(typeof value === 'string' || Array.isArray(value) ? { run: value } : value),
  }));
}

function toChannels(entries: Entry[], context: z.RefinementCtx): Channel[] {
  // A misspelt kind is one error, not also a channel without a kind.
  if (context.issues.length > 0) return [];
  const taken = new Set(entries.map(({ name }) => name?.toLowerCase()));
  const fault = (path: (string | number)[], message: string): void =>
    void context.issues.push({ code: 'custom', path, message, input: entries });
  return entries.flatMap((entry, index) => {
    const target = targetOf(entry);
    if (target === undefined || KINDS.filter((kind) => entry[kind]).length > 1) {
      fault([index], `must have exactly one of ${KINDS.join(', ')}; start each channel with a "-"`);
      return [];
    }
    const { name, probes, exclude, status: statuses = [...PROBLEMS], remind, timeout = 30 * SECOND } = entry;
    if (name && entries.slice(0, index).some((other) => other.name?.toLowerCase() === name.toLowerCase())) {
      fault([index, 'name'], 'is the name of an earlier channel');
    }
    const kind = target.kind === 'webhook' ? `webhook/${target.format}` : target.kind;
    const address = digest([target.kind, addressOf(target)]);
    const marks = { name: name?.toLowerCase(), entry: digest([address, probes, exclude, statuses]), address, kind };
    const shown = name ?? freeName(target.kind, taken);
    return [
      { name: shown, marks, target, probes, exclude, statuses, remindMs: remind, timeoutMs: Math.round(timeout) },
    ];
  });
}

function targetOf({ webhook, alertmanager, email, command }: Entry): Target | undefined {
  const written = webhook ?? alertmanager;
  if (written === undefined) return email ?? command;
  const endpoint = { url: written.url, headers: written.headers, caFile: written.ca_file };
  return webhook
    ? { kind: 'webhook', format: webhook.format ?? 'json', ...endpoint }
    : { kind: 'alertmanager', ...endpoint };
}

function addressOf(target: Target): unknown {
  if (target.kind === 'email') return target.to;
  if (target.kind === 'command') return target.run;
  return typeof target.url === 'string' ? target.url.replace(/\/\/[^/]*@/, '//') : target.url;
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);
}

function freeName(kind: string, taken: Set<string | undefined>): string {
  let name = kind;
  for (let number = 2; taken.has(name); number++) name = `${kind}-${number}`;
  taken.add(name);
  return name;
}
