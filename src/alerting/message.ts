import { printable, shorten } from '../base/text/printable.ts';
import { counted, formatDuration, SECOND } from '../base/text/quantity.ts';
import { type AlertChange, probeKey } from '../model/alert.ts';
import { type Evidence, JOURNAL_TITLE, type Repair, seriesKey } from '../model/result.ts';
import { type Notification, statusOf } from './notification.ts';

const TITLE_LENGTH = 160;
const LINE_LENGTH = 600;
const CHANGES_SHOWN = 20;
const STDERR_LINES = 10;
const EVIDENCE_LINES = 5;

/** One line that is safe in a header, such as `[crit] web1 DISK_SPACE: /var: used_percent 95 >= 90`. */
export function titleOf(notification: Notification): string {
  const { kind, changes, result, still_open: open } = notification;
  const [first] = changes;
  const tag = kind === 'test' ? 'test' : `${kind === 'reminder' ? 'still ' : ''}${statusOf(notification)}`;
  const hosts = new Set(changes.map(({ host }) => host)).size;
  const isAlike = changes.every(({ probe, status }) => probe === first?.probe && status === first.status);
  const isOnMany = hosts > 1 && isAlike && !notification.omitted;
  const where = isOnMany ? `${result.host} and ${counted(hosts - 1, 'other host')},` : result.host;
  const what = first === undefined ? result.message : summaryOf(first, result.repair);
  const rest = `${isOnMany ? '' : others(notification)}${open ? `; ${result.probe} is still ${open.status}` : ''}`;
  return headerLine(`[${tag}] ${where} ${result.probe}: ${what}`) + headerLine(rest);
}

/** A line for each change, and the end of a failed run's output. */
export function textOf({
  kind,
  changes,
  result,
  omitted = 0,
  still_open: open,
  link,
  repairs = [],
}: Notification): string {
  const lines = changes.slice(0, CHANGES_SHOWN).map((change) => describe(change, kind));
  const more = changes.length - lines.length + omitted;
  if (more > 0) lines.push(`and ${more} more`);
  if (open) lines.push(`${result.host} ${result.probe} is still ${open.status}, with ${counted(open.count, 'alert')}`);
  lines.push(...repairs.map(({ host, probe, message }) => `Repair of ${host} ${probe}: ${message}`));
  const isResolved = changes.every((change) => change.status === 'ok' && probeKey(change) === probeKey(result));
  if (isResolved) lines.push(changes.length === 0 ? result.message : `Now: ${result.message}`);
  const stream = result.job ? 'output' : 'stderr';
  const last = result.error?.stderr?.trimEnd().split('\n').slice(-STDERR_LINES) ?? [];
  lines.push(...last.map((text) => `${stream}: ${text}`));
  const isNews = kind === 'change' && (!isResolved || result.repair !== undefined);
  lines.push(...(isNews ? (result.evidence ?? []).flatMap(briefly) : []), `At ${result.time}`);
  if (link !== undefined) lines.push(`Incident: ${link}`);
  return lines.map((text) => line(text, LINE_LENGTH)).join('\n');
}

/** The result, with the rest of the notification under a key that no result has. */
export function jsonOf(notification: Notification): string {
  const { result, recipients: _, ...rest } = notification;
  return JSON.stringify({ ...result, notification: { ...rest, title: titleOf(notification) } });
}

/** What a title says of the changes after the first. It names the next probe, if that is another. */
function others({ changes, result, omitted = 0 }: Notification): string {
  const count = changes.length - 1 + omitted;
  if (count <= 0) return '';
  const other = changes.find((change) => probeKey(change) !== probeKey(result));
  if (other === undefined) return ` (and ${count} more)`;
  return ` (and ${other.host} ${other.probe} is ${other.status}${count > 1 ? `, and ${count - 1} more` : ''})`;
}

function summaryOf(change: AlertChange, repair: Repair | undefined): string {
  if (change.status !== 'ok') return repair?.helped === false ? `not repaired: ${change.message}` : change.message;
  return repair?.helped ? `ok again after the repair ${repair.job}; was: ${change.message}` : recovery(change);
}

/** A journal's latest lines are its last. Other evidence has the most important first. */
function briefly({ title, lines, note }: Evidence): string[] {
  const shown = title.startsWith(JOURNAL_TITLE) ? lines.slice(-EVIDENCE_LINES) : lines.slice(0, EVIDENCE_LINES);
  return [`${title}${note ? ` (${note})` : ''}${shown.length > 0 ? ':' : ''}`, ...shown.map((text) => `  ${text}`)];
}

function describe(change: AlertChange, kind: Notification['kind']): string {
  const { host, probe, status, previous, message, since } = change;
  if (status === 'ok') return `${host} ${probe}: ${recovery(change)}`;
  if (change.flapping) return `${host} ${probe} is ${message}`;
  const unchanged = kind === 'reminder' ? `has been ${status} since ${since}` : `is ${status} again`;
  return `${host} ${probe} ${status === previous ? unchanged : `is ${status} (was ${previous})`}: ${message}`;
}

function recovery(change: AlertChange): string {
  const { previous, since, started = since, ended } = change;
  const series = seriesKey(change);
  const lastedMs = Math.round((Date.parse(ended ?? '') - Date.parse(started)) / SECOND) * SECOND;
  const lasted = lastedMs >= 0 ? `, after ${formatDuration(Math.max(lastedMs, SECOND))}` : '';
  return `${series === '' ? '' : `${series} is `}ok again (was ${previous})${lasted}`;
}

/** A reader of headers would decode `=?utf-8?…?=`, line breaks and all. */
function headerLine(text: string): string {
  return line(text.replaceAll('=?', '= ?'), TITLE_LENGTH);
}

function line(text: string, length: number): string {
  return shorten(printable(text), length);
}
