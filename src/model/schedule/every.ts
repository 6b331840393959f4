import { DAY, HOUR, MINUTE, parseDuration, SECOND } from '../../base/text/quantity.ts';
import { calendarSeries, daysInMonth, intervalSeries, type Pattern, ScheduleError } from './pattern.ts';

/** The units that `at:` works with, each with its default hour and an example for error messages. */
const UNITS = {
  hour: { hour: 0, example: '":15"' },
  day: { hour: 0, example: '"03:30"' },
  week: { hour: 2, example: '"mon 03:30"' },
  month: { hour: 6, example: '"03:30" or "15 03:30"' },
  quarter: { hour: 6, example: '"03:30" or "15 03:30"' },
  year: { hour: 6, example: '"03:30" or "15 03:30"' },
};
type Unit = keyof typeof UNITS;

const SYNONYMS = new Map([
  ['second', '1s'],
  ['minute', '1m'],
  ['minutely', '1m'],
  ['hourly', 'hour'],
  ['daily', 'day'],
  ['weekly', 'week'],
  ['monthly', 'month'],
  ['quarterly', 'quarter'],
  ['yearly', 'year'],
  ['annually', 'year'],
]);

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const MONDAY = 1;
const MAX_INTERVAL = 3650 * DAY;

/** The parts of an `at:` that were written. */
interface At {
  weekday?: number;
  date?: number;
  hour?: number;
  minute?: number;
  second?: number;
}

export function everyPattern(every: string | undefined, atText: string | undefined): Pattern {
  const at = atText === undefined ? undefined : parseAt(atText);
  const interval = every === undefined ? impliedInterval(at) : parseEvery(every, at !== undefined);
  if (typeof interval === 'number') {
    if (at === undefined) return intervalPattern(interval, every ?? 'minute');
    throw new ScheduleError('at', `"at" needs every: ${Object.keys(UNITS).join(', ')}; it cannot go with "${every}"`);
  }
  if (at !== undefined && !fits(at, interval)) {
    throw new ScheduleError(
      'at',
      `"${atText}" does not fit every: ${interval}; write it as ${UNITS[interval].example}`,
    );
  }
  return interval === 'hour' ? hourPattern(at ?? {}) : dayPattern(interval, at ?? {});
}

function parseEvery(every: string, hasAt: boolean): Unit | number {
  const written = every.trim().toLowerCase();
  const text = SYNONYMS.get(written) ?? written;
  if (Object.hasOwn(UNITS, text)) return text as Unit;
  const ms = parseDuration(text);
  if (ms === undefined) {
    const advice = /^[\d.]+$/.test(text)
      ? `needs a unit, as in ${text}s or ${text}m`
      : `is not a schedule; use minute, ${Object.keys(UNITS).join(', ')}, or a duration such as 15s`;
    throw new ScheduleError('every', `"${every}" ${advice}`);
  }
  if (ms < SECOND || ms > MAX_INTERVAL) throw new ScheduleError('every', `"${every}" must be from 1s to 10y`);
  if (ms === HOUR) return 'hour';
  if (ms === DAY) return 'day';
  return ms === 7 * DAY && hasAt ? 'week' : Math.round(ms);
}

function parseAt(text: string): At {
  const words = text.trim().toLowerCase().split(/\s+/);
  const clock = /^([01]?\d|2[0-3])?:([0-5]\d)(?::([0-5]\d))?$/.exec(words.at(-1) ?? '');
  const [, hour, minute = 0, second = 0] = clock ?? [];
  const at = { hour: hour === undefined ? undefined : Number(hour), minute: Number(minute), second: Number(second) };
  const [day, ...extra] = clock === null ? words : words.slice(0, -1);
  if (day === undefined) return at;

  if (extra.length === 0 && (clock === null || hour !== undefined)) {
    const weekday = WEEKDAYS.findIndex((name) => day.length >= 3 && name.startsWith(day));
    if (weekday !== -1) return { ...at, weekday };
    // A number alone could as well be meant as an hour.
    if (clock !== null && /^(0?[1-9]|[12]\d|3[01])$/.test(day)) return { ...at, date: Number(day) };
  }
  throw new ScheduleError(
    'at',
    `"${text}" is not a time; write "03:30", "mon 03:30" for a week, "15 03:30" for a month or ":15" for an hour`,
  );
}

function impliedInterval(at: At | undefined): Unit | number {
  if (at === undefined) return MINUTE;
  if (at.weekday !== undefined) return 'week';
  if (at.date !== undefined) return 'month';
  return at.hour === undefined ? 'hour' : 'day';
}

function fits(at: At, unit: Unit): boolean {
  const implied = impliedInterval(at);
  if (implied === 'day') return unit !== 'hour';
  return implied === unit || (implied === 'month' && (unit === 'quarter' || unit === 'year'));
}

function intervalPattern(ms: number, written: string): Pattern {
  return {
    // A run every few hours must not be lost in the gap in spring, as that would double the wait.
    clock: DAY % ms !== 0 ? 'epoch' : ms > HOUR ? 'named' : 'paced',
    hasPeriod: ms >= DAY,
    description: `every ${ms === MINUTE ? 'minute' : written.trim()}`,
    ...intervalSeries(ms),
  };
}

function hourPattern({ minute = 0, second = 0 }: At): Pattern {
  const phase = minute * MINUTE + second * SECOND;
  return {
    clock: 'paced',
    hasPeriod: false,
    description: phase === 0 ? 'every hour' : `every hour at ${pastTheHour(minute, second)}`,
    ...intervalSeries(HOUR, phase),
  };
}

function dayPattern(unit: Exclude<Unit, 'hour'>, at: At): Pattern {
  const { weekday = MONDAY, date = 1, hour = UNITS[unit].hour, minute = 0, second = 0 } = at;
  const hasDay = (day: Date): boolean => {
    if (unit === 'day') return true;
    if (unit === 'week') return day.getUTCDay() === weekday;
    const month = day.getUTCMonth();
    if (month % { month: 1, quarter: 3, year: 12 }[unit] !== 0) return false;
    return day.getUTCDate() === Math.min(date, daysInMonth(day.getUTCFullYear(), month));
  };
  const on = unit === 'day' ? '' : unit === 'week' ? ` on ${WEEKDAYS[weekday]?.slice(0, 3)}` : ` on day ${date}`;
  return {
    clock: 'named',
    hasPeriod: true,
    description: `every ${unit}${on} at ${twoDigits(hour)}${pastTheHour(minute, second)}`,
    ...calendarSeries({ hasDay, hours: [hour], minutes: [minute], seconds: [second] }),
  };
}

function pastTheHour(minute: number, second: number): string {
  return `:${twoDigits(minute)}${second === 0 ? '' : `:${twoDigits(second)}`}`;
}

function twoDigits(number: number): string {
  return String(number).padStart(2, '0');
}
