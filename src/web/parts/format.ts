import { printable } from '../../base/text/printable.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { labelsText } from '../../model/api/labels.ts';
import type { Series } from '../../model/result.ts';

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const ROUGH_MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
const DAY_FORMAT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeZone: 'UTC' });

/** On the browser's clock, in its language. */
export function timeText(time: string | number): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? String(time) : MOMENT.format(date);
}

/** For a time that is only an estimate. */
export function roughTimeText(time: string): string {
  return ROUGH_MOMENT.format(new Date(time));
}

/** A length of time in one unit, such as `5 min`. */
export function durationText(ms: number): string {
  if (ms < MINUTE) return `${Math.floor(ms / SECOND)} s`;
  if (ms < 1.5 * HOUR) return `${Math.floor(ms / MINUTE)} min`;
  if (ms < 2 * DAY) return `${Math.round(ms / HOUR)} h`;
  return `${Math.round(ms / DAY)} days`;
}

export function seriesText({ name = '', labels }: Series): string {
  return `${printable(name)} ${labelsText(labels)}`.trim();
}

/** A `YYYY-MM-DD`, which is on a host's clock and not the browser's. */
export function dayText(day: string): string {
  const date = new Date(day);
  return Number.isNaN(date.getTime()) ? printable(day) : DAY_FORMAT.format(date);
}

/** Puts the times in one of the server's messages on the browser's clock. */
export function withLocalTimes(message: string): string {
  return message.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, timeText);
}

export function zoneName(): string {
  return MOMENT.resolvedOptions().timeZone;
}
