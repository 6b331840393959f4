import { printable, shorten } from '../base/text/printable.ts';
import { counted } from '../base/text/quantity.ts';
import type { AlertChange } from '../model/alert.ts';
import { seriesKey } from '../model/result.ts';
import { type Notification, statusOf } from './notification.ts';

const TITLE_LENGTH = 160;
const LINE_LENGTH = 600;
const CHANGES_SHOWN = 20;
const STDERR_LINES = 10;

/** One line that is safe in a header, such as `[crit] web1 DISK_SPACE: /var: used_percent 95 >= 90`. */
export function titleOf(notification: Notification): string {
  const { kind, changes, result } = notification;
  const [first] = changes;
  const tag = kind === 'test' ? 'test' : `${kind === 'reminder' ? 'still ' : ''}${statusOf(notification)}`;
  const hosts = new Set(changes.map(({ host }) => host)).size;
  const where = hosts > 1 ? `${result.host} and ${counted(hosts - 1, 'other host')},` : result.host;
  const what = first?.status === 'ok' ? recovery(first) : (first ?? result).message;
  const more = changes.length > 1 && hosts === 1 ? ` (and ${changes.length - 1} more)` : '';
  // A reader of headers would decode `=?utf-8?…?=`, line breaks and all.
  return line(`[${tag}] ${where} ${result.probe}: ${what}`.replaceAll('=?', '= ?'), TITLE_LENGTH) + more;
}

/** A line for each change, and the end of a failed run's stderr. */
export function textOf({ changes, result }: Notification): string {
  const lines = changes.slice(0, CHANGES_SHOWN).map(describe);
  if (changes.length > CHANGES_SHOWN) lines.push(`and ${changes.length - CHANGES_SHOWN} more`);
  const isResolved = changes.every(({ status }) => status === 'ok');
  if (isResolved) lines.push(changes.length === 0 ? result.message : `Now: ${result.message}`);
  const stderr = result.error?.stderr?.trimEnd().split('\n').slice(-STDERR_LINES) ?? [];
  lines.push(...stderr.map((text) => `stderr: ${text}`), `At ${result.time}`);
  return lines.map((text) => line(text, LINE_LENGTH)).join('\n');
}

/** The result, with the rest of the notification under a key that no result has. */
export function jsonOf(notification: Notification): string {
  const { result, ...rest } = notification;
  return JSON.stringify({ ...result, notification: { ...rest, title: titleOf(notification) } });
}

function describe(change: AlertChange): string {
  const { host, probe, status, previous, message, since } = change;
  if (status === 'ok') return `${host} ${probe}: ${recovery(change)}`;
  const state = status === previous ? `has been ${status} since ${since}` : `is ${status} (was ${previous})`;
  return `${host} ${probe} ${state}: ${message}`;
}

function recovery(change: AlertChange): string {
  const series = seriesKey(change);
  return `${series === '' ? '' : `${series} is `}ok again (was ${change.previous})`;
}

function line(text: string, length: number): string {
  return shorten(printable(text), length);
}
