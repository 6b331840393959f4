import { DAY, HOUR, MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { Schedule } from '../config.ts';

/** A parsed schedule: a series of wall-clock times, with no time zone yet. */
export interface Pattern {
  /**
   * How the series meets a zone's clock.
   * - `named`: each time comes once, when the clock first reaches or passes it.
   * - `paced`: a time comes whenever the clock shows it, so never in a gap and twice in a repeated hour.
   * - `epoch`: the zone plays no part.
   */
  clock: 'named' | 'paced' | 'epoch';
  /** Whether it comes at most once a day. */
  hasPeriod: boolean;
  description: string;
  atOrAfter: (wall: number) => number;
  atOrBefore: (wall: number) => number;
}

type Series = Pick<Pattern, 'atOrAfter' | 'atOrBefore'>;

export class ScheduleError extends Error {
  readonly key: keyof Schedule;

  constructor(key: keyof Schedule, message: string) {
    super(message);
    this.key = key;
  }
}

export function intervalSeries(stepMs: number, phaseMs = 0): Series {
  return {
    atOrAfter: (wall) => Math.ceil((wall - phaseMs) / stepMs) * stepMs + phaseMs,
    atOrBefore: (wall) => Math.floor((wall - phaseMs) / stepMs) * stepMs + phaseMs,
  };
}

export interface Calendar {
  /** Takes a day's midnight, to be read with the UTC methods. It must hold for some day. */
  hasDay: (date: Date) => boolean;
  /** These three are in rising order, and not empty. */
  hours: number[];
  minutes: number[];
  seconds: number[];
}

export function calendarSeries({ hasDay, hours, minutes, seconds }: Calendar): Series {
  const perHour = minutes.length * seconds.length;
  const perDay = hours.length * perHour;
  const timeOfDay = (index: number): number =>
    (hours[Math.floor(index / perHour)] ?? 0) * HOUR +
    (minutes[Math.floor(index / seconds.length) % minutes.length] ?? 0) * MINUTE +
    (seconds[index % seconds.length] ?? 0) * SECOND;
  const countBefore = (ms: number): number => firstIndex(perDay, (index) => timeOfDay(index) >= ms);

  return {
    atOrAfter: (wall) => {
      for (let day = Math.floor(wall / DAY) * DAY; ; day += DAY) {
        const index = hasDay(new Date(day)) ? countBefore(wall - day) : perDay;
        if (index < perDay) return day + timeOfDay(index);
      }
    },
    atOrBefore: (wall) => {
      for (let day = Math.floor(wall / DAY) * DAY; ; day -= DAY) {
        const count = hasDay(new Date(day)) ? countBefore(wall - day + 1) : 0;
        if (count > 0) return day + timeOfDay(count - 1);
      }
    },
  };
}

/** By bisection, the first index from which a test holds, or `length` if it never does. */
export function firstIndex(length: number, holds: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The length of a month, counted from 0 as Date does. */
export function daysInMonth(year: number, month: number): number {
  return new Date(Date.UTC(year, month + 1, 0)).getUTCDate();
}
