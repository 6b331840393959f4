import { shorten } from '../../base/text/printable.ts';
import type { Webhook } from '../../model/channels.ts';
import type { Status } from '../../model/result.ts';
import { type Notification, statusOf } from '../notification.ts';
import { jsonOf, textOf, titleOf } from '../wording.ts';
import { type Call, callEndpoint } from './endpoint.ts';

const JSON_TYPE = { 'Content-Type': 'application/json' };
const SLACK_LENGTH = 3000;
/** ntfy turns a body of more than 4096 bytes into an attachment, and a character takes up to three. */
const NTFY_LENGTH = 1300;
const NTFY_LOOKS: Record<Status, { Priority: string; Tags: string }> = {
  ok: { Priority: '3', Tags: 'white_check_mark' },
  warn: { Priority: '3', Tags: 'warning' },
  unknown: { Priority: '4', Tags: 'question' },
  crit: { Priority: '5', Tags: 'rotating_light' },
};

const FORMS: Record<Webhook['format'], (notification: Notification) => Call> = {
  json: (notification) => ({ headers: JSON_TYPE, body: jsonOf(notification) }),
  slack: (notification) => {
    const text = slackText(shorten(`${titleOf(notification)}\n${textOf(notification)}`, SLACK_LENGTH));
    return {
      headers: JSON_TYPE,
      body: JSON.stringify({ text, mrkdwn: false, unfurl_links: false, unfurl_media: false }),
    };
  },
  ntfy: (notification) => ({
    headers: {
      'Content-Type': 'text/plain; charset=utf-8',
      Title: headerText(titleOf(notification)),
      ...NTFY_LOOKS[statusOf(notification)],
    },
    body: shorten(textOf(notification), NTFY_LENGTH),
  }),
};

export function sendWebhook(webhook: Webhook, notification: Notification, signal: AbortSignal): Promise<void> {
  return callEndpoint(webhook, FORMS[webhook.format](notification), signal);
}

function slackText(text: string): string {
  const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  // Other chats that take Slack's form call everyone on a bare mention. A zero-width space breaks it.
  return escaped.replace(/@(?=(channel|here|everyone|all)\b)/gi, '@\u200b');
}

/** As RFC 2047 spells text that is not ASCII. */
function headerText(text: string): string {
  return /^[ -~]*$/.test(text) ? text : `=?UTF-8?B?${Buffer.from(text).toString('base64')}?=`;
}
