import { DAY, HOUR, iso, MINUTE } from './trace.ts';

/** Every zone's changes, and every time in a history's kit, fall on a quarter of an hour. */
const STEP = 15 * MINUTE;
const formats = new Map<string, Intl.DateTimeFormat>();
const offsets = new Map<string, number>();
const instants = new Map<string, number>();

/** What the zone's clocks show, as if that were UTC. */
export function localTime(time: number, zone: string): number {
  const step = Math.floor(time / STEP) * STEP;
  const key = `${zone} ${step}`;
  if (!offsets.has(key)) {
    if (!formats.has(zone))
      formats.set(zone, new Intl.DateTimeFormat('en', { timeZone: zone, timeZoneName: 'longOffset' }));
    const [, sign, hours = 0, minutes = 0] = /GMT(?:([+-])(\d+):(\d+))?/.exec(formats.get(zone).format(step));
    offsets.set(key, (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE));
  }
  return time + offsets.get(key);
}

export const dayOf = (time: number, zone: string): string => iso(localTime(time, zone)).slice(0, 10);
export const addDays = (day: string, days: number): string => iso(Date.parse(day) + days * DAY).slice(0, 10);

/** The first moment at which the clocks show that time or a later one: after a gap, and the first of two. */
export function instantOf(day: string, at: string, zone: string): number {
  const key = `${zone} ${day} ${at}`;
  if (!instants.has(key)) {
    const wanted = Date.parse(`${day}T${at}Z`);
    let time = wanted - (localTime(wanted, zone) - wanted) - 2 * HOUR;
    while (localTime(time, zone) < wanted) time += STEP;
    instants.set(key, time);
  }
  return instants.get(key);
}

/** The period of a daily schedule that a moment is in. */
export function periodOf(time: number, at: string, zone: string): { day: string; start: number; end: number } {
  const today = dayOf(time, zone);
  const day = instantOf(today, at, zone) <= time ? today : addDays(today, -1);
  return { day, start: instantOf(day, at, zone), end: instantOf(addDays(day, 1), at, zone) };
}
