import { shorten } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { Secret } from '../../model/config.ts';
import { readSecret } from '../../system/secret.ts';
import { asFailure, Failure } from '../failure.ts';
import type { Notification } from '../notification.ts';
import { type ChannelKind, defineChannel } from './channel.ts';
import { chatText } from './chat-text.ts';
import { answerTo, type Endpoint, endpointDefaults, jsonCall, readKey, serviceOptions } from './http-channel.ts';

const API = 'https://api.telegram.org';
/** In UTF-16 code units, as are the offsets of entities. */
const TEXT_LENGTH = 4096;
const TOKEN = { key: 'token', pattern: /^\d+:[\w-]+$/, form: "a bot's token, such as 123456:ABC-DEF" };

interface Telegram extends Endpoint {
  token: Secret;
  chat_id: string;
  thread_id?: number;
}

export const telegram: ChannelKind = defineChannel<Telegram>({
  name: 'telegram',
  summary: 'Sends a message as a Telegram bot.',
  options: (kinds) =>
    serviceOptions(kinds, API, {
      token: kinds.secret
        .refine((value) => typeof value !== 'string' || TOKEN.pattern.test(value), `must be ${TOKEN.form}`)
        .describe("The bot's token."),
      chat_id: kinds.text
        .refine((value) => /^(-?\d+|@\w+)$/.test(value), 'must be a number such as -1001234567890, or "@channel"')
        .describe('The chat, group or channel.'),
      thread_id: kinds.z.int().positive().optional().describe('The topic, in a group that has topics.'),
    }),
  address: ({ chat_id, thread_id }) => [chat_id, thread_id],
  describe: ({ chat_id }) => `chat ${chat_id}`,
  secrets: (settings) => [readSecret(settings.token).trim(), ...endpointDefaults.secrets(settings)],
  check: async (settings, signal, place) => {
    readKey(settings.token, TOKEN);
    return endpointDefaults.check(settings, signal, place);
  },
  send,
});

async function send(settings: Telegram, notification: Notification, signal: AbortSignal): Promise<undefined> {
  const token = readKey(settings.token, TOKEN);
  const address = (url: URL): void => {
    url.pathname = `${url.pathname.replace(/\/$/, '')}/bot${token}/sendMessage`;
  };
  const call = { ...jsonCall(JSON.stringify(messageOf(settings, notification))), address };
  const answer = await answerTo(settings, call, signal).catch((error: unknown) => {
    throw explained(asFailure(error));
  });
  // Only the start of the answer is read, so it may not be whole JSON.
  if (!/"ok"\s*:\s*true/.test(answer)) throw new Failure('setup', 'the answer does not confirm the message', answer);
}

/** With no `parse_mode` nothing is markup, and Telegram looks for no mention, command or link in a `pre` entity. */
function messageOf({ chat_id, thread_id }: Telegram, notification: Notification): object {
  const { title, body, link } = chatText(notification);
  const end = link === undefined ? '' : `\n${link}`;
  const text = shorten(`${title}\n${body}`, TEXT_LENGTH - end.length);
  return {
    chat_id,
    message_thread_id: thread_id,
    text: text + end,
    entities: [{ type: 'pre', offset: 0, length: text.length }],
    link_preview_options: { is_disabled: true },
  };
}

/** Telegram gives the wait in the body, and answers 400 for a wrong chat as for a wrong message. */
function explained(failure: Failure): Failure {
  const { message, answer } = failure;
  const seconds = /"retry_after"\s*:\s*(\d+)/.exec(answer)?.[1];
  if (seconds !== undefined) return new Failure('outage', message, answer, { retryAfterMs: Number(seconds) * SECOND });
  const isWrongChat = /(chat|thread) not found|migrate_to_chat_id/.test(answer);
  return isWrongChat ? new Failure('setup', `${message}; check chat_id and thread_id`, answer) : failure;
}
