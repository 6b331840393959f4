import { DAY, MINUTE } from '../../base/text/quantity.ts';
import { offsetSpanAt } from './zone.ts';

const DAY_NAMES = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
const EVERY_DAY = DAY_NAMES.map((_, day) => day);
const DAY_MINUTES = DAY / MINUTE;
const WEEK_MINUTES = 7 * DAY_MINUTES;
/** 1 January 1970 was a Thursday. */
const EPOCH_DAY = 3;
const TIMES = /^(.*?) ?(\d\d?)(?::(\d\d))?-(\d\d?)(?::(\d\d))?$/;

/** A range of the wall clock on some days of the week, such as `mon-fri 08:00-18:00`. */
export interface Hours {
  written: string;
  /** The days on which it starts. Monday is 0. */
  days: number[];
  /** In minutes after midnight. It may reach into the next day. */
  start: number;
  length: number;
}

/** Reads days, a range of times, or both. Undefined if it cannot be read, or if the range is empty. */
export function parseHours(written: string): Hours | undefined {
  if (written.length > 200) return undefined;
  const text = written
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/ ?[-\u2010-\u2015] ?/g, '-')
    .trim();
  const [, dayText = text, fromHour = '0', fromMinute = '0', toHour = '24', toMinute = '0'] = TIMES.exec(text) ?? [];
  const [start, end] = [minuteOfDay(fromHour, fromMinute), minuteOfDay(toHour, toMinute)];
  const days = dayText === '' ? EVERY_DAY : parseDays(dayText);
  if (text === '' || days === undefined || start === undefined || end === undefined) return undefined;
  if (start === end || start === DAY_MINUTES) return undefined;
  return { written, days, start, length: end > start ? end - start : end + DAY_MINUTES - start };
}

export function isWithinHours(hours: readonly Hours[], time: number, timezone?: string): boolean {
  const minute = Math.floor((time + offsetSpanAt(time, timezone).offset) / MINUTE) + EPOCH_DAY * DAY_MINUTES;
  return hours.some(({ days, start, length }) =>
    days.some((day) => (minute - day * DAY_MINUTES - start + WEEK_MINUTES) % WEEK_MINUTES < length),
  );
}

function minuteOfDay(hour: string, minute: string): number | undefined {
  const value = Number(hour) * 60 + Number(minute);
  return Number(minute) < 60 && value <= DAY_MINUTES ? value : undefined;
}

/** A range may pass the end of the week, as `fri-mon` does. */
function parseDays(text: string): number[] | undefined {
  const days = new Set<number>();
  for (const range of text.split(/[, ]+/).filter(Boolean)) {
    const ends = range.split('-').map((word) => DAY_NAMES.findIndex((day) => word.length >= 3 && day.startsWith(word)));
    const [first = -1, last = first] = ends;
    if (ends.length > 2 || ends.includes(-1)) return undefined;
    for (let step = 0; step <= (last - first + 7) % 7; step++) days.add((first + step) % 7);
  }
  return days.size > 0 ? [...days] : undefined;
}
