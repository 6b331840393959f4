// The bodies that a webhook can post, each within its service's limits.
import { shorten } from '../../base/text/printable.ts';
import type { Status } from '../../model/result.ts';
import type { Call } from '../../system/net/endpoint.ts';
import { jsonOf, titleOf } from '../message.ts';
import { type Notification, statusOf } from '../notification.ts';
import { chatText, codeBlock, withLink } from './chat-text.ts';
import { jsonCall } from './http-channel.ts';

export const FORMAT_NAMES = ['json', 'slack', 'ntfy', 'teams', 'discord', 'mattermost'] as const;
export type Format = (typeof FORMAT_NAMES)[number];

export const FORMATS: Record<Format, (notification: Notification) => Call> = {
  json: (notification) => jsonCall(jsonOf(notification)),
  slack,
  ntfy,
  teams,
  discord,
  mattermost: (notification) =>
    jsonCall(JSON.stringify({ text: codeBlock(chatText(notification), MATTERMOST_LENGTH) })),
};

const SLACK_LENGTH = 3000;
/** ntfy turns a body of more than 4096 bytes into an attachment, and a character takes up to three. */
const NTFY_LENGTH = 1300;
const NTFY_HEADERS: Record<Status, { Priority: string; Tags: string }> = {
  ok: { Priority: '3', Tags: 'white_check_mark' },
  warn: { Priority: '3', Tags: 'warning' },
  unknown: { Priority: '4', Tags: 'question' },
  crit: { Priority: '5', Tags: 'rotating_light' },
};
/** Teams takes 28 KB. A character takes up to three bytes, and each line has its own JSON around it. */
const TEAMS_LENGTH = 5000;
const TEAMS_COLOURS: Record<Status, string> = { ok: 'Good', warn: 'Warning', unknown: 'Warning', crit: 'Attention' };
const DISCORD_LENGTH = 2000;
const DISCORD_SUPPRESS_EMBEDS = 4;
/** Mattermost splits a longer text into several posts, which would leave the later ones outside the code block. */
const MATTERMOST_LENGTH = 4000;

function slack(notification: Notification): Call {
  const { title, body, link } = chatText(notification);
  const plain = shorten(`${title}\n${body}`, SLACK_LENGTH);
  const escaped = plain.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const text = withLink(escaped, link, Number.POSITIVE_INFINITY);
  return jsonCall(JSON.stringify({ text, mrkdwn: false, unfurl_links: false, unfurl_media: false }));
}

function ntfy(notification: Notification): Call {
  const { body, link } = chatText(notification);
  return {
    defaultHeaders: {
      'Content-Type': 'text/plain; charset=utf-8',
      Title: headerText(titleOf(notification)),
      ...NTFY_HEADERS[statusOf(notification)],
    },
    body: withLink(body, link, NTFY_LENGTH),
  };
}

/** An Adaptive Card. A TextRun shows its text as it is, where a TextBlock would read it as Markdown. */
function teams(notification: Notification): Call {
  const { title, body, link } = chatText(notification);
  const block = (text: string, style: object, spacing?: string): object => ({
    type: 'RichTextBlock',
    spacing,
    inlines: [{ type: 'TextRun', text, ...style }],
  });
  const lines = shorten(body, TEAMS_LENGTH).split('\n');
  const content = {
    type: 'AdaptiveCard',
    version: '1.2',
    msteams: { width: 'Full' },
    body: [
      block(title, { weight: 'Bolder', color: TEAMS_COLOURS[statusOf(notification)] }),
      ...lines.map((line) => block(line, { fontType: 'Monospace' }, 'None')),
    ],
    actions: link === undefined ? undefined : [{ type: 'Action.OpenUrl', title: 'Open the incident', url: link }],
  };
  const attachment = { contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content };
  return jsonCall(JSON.stringify({ type: 'message', attachments: [attachment] }));
}

function discord(notification: Notification): Call {
  const content = codeBlock(chatText(notification), DISCORD_LENGTH);
  return {
    ...jsonCall(JSON.stringify({ content, allowed_mentions: { parse: [] }, flags: DISCORD_SUPPRESS_EMBEDS })),
    // Without it, Discord answers with a success also for a message that it does not save.
    address: (url) => url.searchParams.set('wait', 'true'),
  };
}

/** As RFC 2047 spells text that is not ASCII. */
function headerText(text: string): string {
  return /^[ -~]*$/.test(text) ? text : `=?UTF-8?B?${Buffer.from(text).toString('base64')}?=`;
}
