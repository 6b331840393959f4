// Each schedule's year is compared with what a watcher of the zone's clock sees, who looks every quarter of an hour.
import fc from 'fast-check';
import { createTask } from 'node-cron';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../../src/base/text/quantity.ts';
import type { Timing } from '../../../src/model/config.ts';
import { nextTime, previousTime } from '../../../src/model/schedule/schedule.ts';
import { dayBounds, localDay } from '../../../src/model/schedule/zone.ts';
import { timing } from './timing.ts';

const STEP = 15 * MINUTE;

interface Case {
  schedule: Partial<Timing>;
  named: boolean;
  matches: (wall: Date) => boolean;
}

function watchClock(timeZone: string, year: number) {
  const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'short' });
  return Array.from({ length: (368 * DAY) / STEP }, (_, index) => {
    const time = Date.UTC(year, 0, 1) + index * STEP;
    return { time, wall: new Date(`${format.format(time).replace(' ', 'T')}Z`) };
  });
}

function bruteForce(looks: ReturnType<typeof watchClock>, { named, matches }: Case) {
  let furthest = looks[0].wall.getTime();
  return looks.slice(1).flatMap(({ time, wall }) => {
    let due = !named && matches(wall);
    for (; named && furthest < wall.getTime(); furthest += STEP) due ||= matches(new Date(furthest + STEP));
    return due ? [time] : [];
  });
}

/** The values that a field stands for, by node-cron's matcher, which the product does not use. */
function matched(expression: string, candidates: number[], dateOf: (value: number) => number) {
  const task = createTask(expression, () => {}, { timezone: 'UTC' });
  const values = new Set(candidates.filter((value) => task.match(new Date(dateOf(value)))));
  task.destroy();
  return values;
}

const range = (min: number, max: number) => Array.from({ length: max - min + 1 }, (_, index) => min + index);

function field(min: number, max: number) {
  const value = fc.integer({ min, max });
  return fc.oneof(
    fc.constant('*'),
    fc.integer({ min: 2, max: 5 }).map((step) => `*/${step}`),
    fc.array(value, { minLength: 1, maxLength: 3 }).map(String),
    fc.tuple(value, value).map(([a, b]) => `${Math.min(a, b)}-${Math.max(a, b)}`),
  );
}

// Clocks change in the small hours, and around midnight.
const hour = fc.constantFrom(0, 1, 2, 3, 12, 23);
const mostlyAny = (other: fc.Arbitrary<string>) => fc.oneof(fc.constant('*'), other);

const crons = fc
  .tuple(
    fc.constantFrom('0', '30', '15,45', '*/15', '*/30'),
    fc.oneof(field(0, 4), hour.map(String)),
    mostlyAny(field(1, 28)),
    mostlyAny(field(1, 12)),
    mostlyAny(field(0, 7)),
  )
  .map(([minute, hour, date, month, weekday]): Case => {
    const minutes = matched(`${minute} * * * *`, [0, 15, 30, 45], (n) => Date.UTC(2026, 0, 1, 0, n));
    const hours = matched(`0 ${hour} * * *`, range(0, 23), (n) => Date.UTC(2026, 0, 1, n));
    const dates = matched(`0 0 ${date} * *`, range(1, 31), (n) => Date.UTC(2026, 0, n));
    const months = matched(`0 0 1 ${month} *`, range(0, 11), (n) => Date.UTC(2026, n, 1));
    const weekdays = matched(`0 0 * * ${weekday}`, range(0, 6), (n) => Date.UTC(2026, 2, 1 + n));
    const needed = date[0] === '*' || weekday[0] === '*' ? 2 : 1;
    return {
      schedule: { cron: [minute, hour, date, month, weekday].join(' ') },
      named: hour[0] !== '*',
      matches: (wall) =>
        minutes.has(wall.getUTCMinutes()) &&
        hours.has(wall.getUTCHours()) &&
        months.has(wall.getUTCMonth()) &&
        Number(dates.has(wall.getUTCDate())) + Number(weekdays.has(wall.getUTCDay())) >= needed,
    };
  });

const minuteOfDay = (wall: Date) => wall.getUTCHours() * 60 + wall.getUTCMinutes();

const durations = fc.constantFrom(15, 30, 45, 60, 90, 120, 360, 720, 1440).map(
  (minutes): Case => ({
    schedule: { every: `${minutes}m` },
    named: minutes > 60,
    matches: (wall) => minuteOfDay(wall) % minutes === 0,
  }),
);

const units = fc
  .tuple(
    fc.constantFrom<[string, string, (wall: Date) => boolean]>(
      ['day', '', () => true],
      ['week', 'sun', (wall) => wall.getUTCDay() === 0],
      ['month', '31', (wall) => new Date(wall.getTime() + DAY).getUTCDate() === 1],
      ['quarter', '', (wall) => wall.getUTCDate() === 1 && [0, 3, 6, 9].includes(wall.getUTCMonth())],
    ),
    hour,
    fc.constantFrom('00', '15', '30'),
  )
  .map(
    ([[every, day, onDay], hour, minute]): Case => ({
      schedule: { every, at: `${day} ${hour}:${minute}` },
      named: true,
      matches: (wall) => minuteOfDay(wall) === hour * 60 + Number(minute) && onDay(wall),
    }),
  );

test.each([
  ['Europe/Berlin', 2026],
  ['Australia/Lord_Howe', 2026],
  ['America/Santiago', 2026],
  ['America/Havana', 2026],
  ['Pacific/Apia', 2011],
  ['Asia/Kathmandu', 2026],
  ['Antarctica/Troll', 2026],
  ['Africa/Casablanca', 2025],
])('schedules and days in %s in %i agree with a watcher of the clock', (timezone, year) => {
  const looks = watchClock(timezone, year);
  const [start, end] = [looks[0].time, looks[looks.length - 1].time];
  const wrongDays = looks.filter(({ time, wall }, index) => {
    if (index % 3 !== 0) return false;
    const day = wall.toISOString().slice(0, 10);
    const [from, to] = dayBounds(day, timezone);
    return localDay(time, timezone) !== day || time < from || time >= to;
  });
  expect(wrongDays).toEqual([]);

  const property = fc.property(fc.oneof(crons, crons, durations, units), (example) => {
    const schedule = timing({ ...example.schedule, timezone });
    const expected = bruteForce(looks, example);
    const actual: number[] = [];
    for (let time = nextTime(schedule, start); time <= end; time = nextTime(schedule, time)) actual.push(time);
    expect(actual.join()).toBe(expected.join());

    const wrong = expected.slice(1).filter((next, index) => {
      const previous = expected[index];
      // The third lies in a repeated hour when `previous` was just before it.
      return [previous, next - 1, Math.min(previous + 50 * MINUTE, next - 1)].some(
        (time) => previousTime(schedule, time) !== previous || nextTime(schedule, time) !== next,
      );
    });
    expect(wrong).toEqual([]);
  });
  fc.assert(property, { numRuns: 20 });
});
