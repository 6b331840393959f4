// The text of a chat message. It may hold anything that a script printed, so it must mention nobody and draw no link.
import { shorten } from '../../base/text/printable.ts';
import { textOf, titleOf } from '../message.ts';
import type { Notification } from '../notification.ts';

const ZERO_WIDTH_SPACE = '\u200b';
/** A longer link is left out, so that it cannot take the place of the text. */
const MAX_LINK_LENGTH = 500;
/** The places inside a mention, a URL, a domain name, a Markdown link and a card's date function. */
const BREAKS = /(?<=@)(?=\S)|(?<=:)(?=\/\/)|(?<=[\p{L}\p{N}])(?=\.\p{L}{2})|(?<=\])(?=\()|(?<=\{)(?=\{)/gu;

export interface ChatText {
  title: string;
  body: string;
  /** The incident's page. It comes from the config, and is the only link in a message. */
  link?: string;
}

export function chatText(notification: Notification): ChatText {
  const { link, ...rest } = notification;
  return {
    title: inert(titleOf(rest)),
    body: inert(textOf(rest)),
    link: link !== undefined && link.length <= MAX_LINK_LENGTH ? link : undefined,
  };
}

/** The text in a Markdown code block, and then the link, in at most `length` characters. */
export function codeBlock({ title, body, link }: ChatText, length: number): string {
  const [start, end] = ['```\n', `\n\`\`\`${link === undefined ? '' : `\n${link}`}`];
  // Discord ends a block at any three backticks, and Mattermost expands <!channel> and <@id> inside one.
  const text = `${title}\n${body}`.replace(/`|<(?=\S)/g, `$&${ZERO_WIDTH_SPACE}`);
  return start + shorten(text, length - start.length - end.length) + end;
}

/** The text, and then the link on a line of its own, in at most `length` characters. */
export function withLink(text: string, link: string | undefined, length: number): string {
  const end = link === undefined ? '' : `\n${link}`;
  return shorten(text, length - end.length) + end;
}

/** Chats find mentions and links in plain text too. An invisible character keeps them from matching. */
function inert(text: string): string {
  return text.replace(BREAKS, ZERO_WIDTH_SPACE);
}
