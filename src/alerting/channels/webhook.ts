import { shorten } from '../../base/text/printable.ts';
import type { Status } from '../../model/result.ts';
import type { Call } from '../../system/net/endpoint.ts';
import { jsonOf, textOf, titleOf } from '../message.ts';
import { type Notification, statusOf } from '../notification.ts';
import { type ChannelKind, defineChannel } from './channel.ts';
import { type Endpoint, endpointDefaults, endpointOptions, jsonCall, request } from './endpoint.ts';

const SLACK_LENGTH = 3000;
/** ntfy turns a body of more than 4096 bytes into an attachment, and a character takes up to three. */
const NTFY_LENGTH = 1300;
const NTFY_HEADERS: Record<Status, { Priority: string; Tags: string }> = {
  ok: { Priority: '3', Tags: 'white_check_mark' },
  warn: { Priority: '3', Tags: 'warning' },
  unknown: { Priority: '4', Tags: 'question' },
  crit: { Priority: '5', Tags: 'rotating_light' },
};

const FORMAT_NAMES = ['json', 'slack', 'ntfy'] as const;
type Format = (typeof FORMAT_NAMES)[number];

const FORMATS: Record<Format, (notification: Notification) => Call> = {
  json: (notification) => jsonCall(jsonOf(notification)),
  slack: (notification) => {
    const text = slackText(shorten(`${titleOf(notification)}\n${textOf(notification)}`, SLACK_LENGTH));
    return jsonCall(JSON.stringify({ text, mrkdwn: false, unfurl_links: false, unfurl_media: false }));
  },
  ntfy: (notification) => ({
    defaultHeaders: {
      'Content-Type': 'text/plain; charset=utf-8',
      Title: headerText(titleOf(notification)),
      ...NTFY_HEADERS[statusOf(notification)],
    },
    body: shorten(textOf(notification), NTFY_LENGTH),
  }),
};

export const webhook: ChannelKind = defineChannel<Endpoint & { format: Format }>({
  name: 'webhook',
  summary: 'Posts to a URL.',
  options: (kinds) =>
    endpointOptions(kinds, {
      format: kinds.z.enum(FORMAT_NAMES).optional().describe('The form of the body.'),
    }).transform(({ format = 'json', ...endpoint }) => ({ format, ...endpoint })),
  ...endpointDefaults,
  variant: ({ format }) => format,
  send: (settings, notification, signal) => request(settings, FORMATS[settings.format](notification), signal),
});

function slackText(text: string): string {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  // Other chats that take Slack's form call everyone on a bare mention. A zero-width space breaks it.
  return escaped.replace(/@(?=(channel|here|everyone|all)\b)/gi, '@\u200b');
}

/** As RFC 2047 spells text that is not ASCII. */
function headerText(text: string): string {
  return /^[ -~]*$/.test(text) ? text : `=?UTF-8?B?${Buffer.from(text).toString('base64')}?=`;
}
