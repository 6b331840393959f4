import { nodeCron } from './node-cron.ts';
import { calendarSeries, daysInMonth, type Pattern, ScheduleError } from './pattern.ts';

const MAX_LENGTH = 1000;
const LEAP_YEAR = 2000;

const NICKNAMES = new Map([
  ['@hourly', '0 * * * *'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
]);

const FIELDS = {
  second: { label: 'second', max: 59, values: '0 to 59' },
  minute: { label: 'minute', max: 59, values: '0 to 59' },
  hour: { label: 'hour', max: 23, values: '0 to 23' },
  dayOfMonth: { label: 'day of the month', max: 31, values: '1 to 31' },
  month: { label: 'month', max: 12, values: '1 to 12 or jan to dec' },
  dayOfWeek: { label: 'day of the week', max: 7, values: '0 to 7 or sun to sat' },
};

const ITEM = /^(?:\*|(\d+|[a-z]{3,9})(?:-(\d+|[a-z]{3,9}))?)(\/\d+)?$/i;

/** Reads an expression as crontab does. node-cron expands and validates the fields; when they match is decided here. */
export function cronPattern(expression: string): Pattern {
  const fields = splitFields(expression);
  const [second = '', minute = '', hour = '', dayOfMonth = '', month = '', dayOfWeek = ''] = fields;
  const [seconds, minutes, hours] = [expand('second', second), expand('minute', minute), expand('hour', hour)];
  const [dates, months] = [expand('dayOfMonth', dayOfMonth), expand('month', month)];
  const weekdays = expand('dayOfWeek', dayOfWeek);

  // Vixie cron looks only at a field's first character, so `*/2` counts as unrestricted.
  const eitherDay = !dayOfMonth.startsWith('*') && !dayOfWeek.startsWith('*');
  if (!eitherDay && !months.some((number) => dates.some((date) => date <= daysInMonth(LEAP_YEAR, number - 1)))) {
    throw new ScheduleError('cron', `"${expression}" never comes: month ${month} has no day ${dayOfMonth}`);
  }
  const hasDay = (day: Date): boolean => {
    if (!months.includes(day.getUTCMonth() + 1)) return false;
    const [onDate, onWeekday] = [dates.includes(day.getUTCDate()), weekdays.includes(day.getUTCDay())];
    return eitherDay ? onDate || onWeekday : onDate && onWeekday;
  };

  const hasPeriod = hours.length * minutes.length * seconds.length === 1;
  const anyHour = hours.length === 24 || (hour.startsWith('*') && !hasPeriod);
  return {
    clock: anyHour ? 'paced' : 'named',
    hasPeriod,
    description: `cron ${expression.trim().replace(/\s+/g, ' ')}`,
    ...calendarSeries({ hasDay, hours, minutes, seconds }),
  };
}

/** Always six fields, from the second on. */
function splitFields(expression: string): string[] {
  if (expression.length > MAX_LENGTH) {
    throw new ScheduleError('cron', `a cron expression may have at most ${MAX_LENGTH} characters`);
  }
  const text = NICKNAMES.get(expression.trim().toLowerCase()) ?? expression.trim();
  if (text.startsWith('@')) {
    const nicknames = [...NICKNAMES.keys()].join(', ');
    throw new ScheduleError('cron', `"${text}" is not a schedule; use one of ${nicknames}, or at: boot for @reboot`);
  }
  const fields = (text.match(/\S+/g) ?? []).map((field) => (field === '?' ? '*' : field));
  if (fields.length === 5) return ['0', ...fields];
  if (fields.length === 6) return fields;
  throw new ScheduleError(
    'cron',
    `"${text}" is not a cron expression; it needs five fields (minute hour day month weekday), or six with seconds first`,
  );
}

/** A field's values, in rising order. */
function expand(name: keyof typeof FIELDS, field: string): number[] {
  const { label, max, values } = FIELDS[name];
  const invalid = (): ScheduleError =>
    new ScheduleError('cron', `"${field}" is not a cron ${label}; use ${values}, in a form such as *, 1,3, 1-5 or */2`);

  const items = field.split(',').map((item) => {
    const match = ITEM.exec(item);
    const [, first, last, step] = match ?? [];
    // node-cron would expand a huge range before it looked at the bounds.
    if (match === null || Number(first) > max || Number(last) > max) throw invalid();
    return first !== undefined && last === undefined && step !== undefined ? `${first}-${max}${step}` : item;
  });

  // One field at a time, as node-cron refuses `30 2 mon` for February's sake, though the Mondays exist.
  const alone = Object.keys(FIELDS).map((other) => (other === name ? items.join(',') : '1'));
  const expanded: unknown[] | undefined = nodeCron().validateDetailed(alone.join(' ')).fields?.[name];
  if (!expanded?.every((value) => typeof value === 'number')) throw invalid();
  return [...new Set(expanded)].sort((a, b) => a - b);
}
