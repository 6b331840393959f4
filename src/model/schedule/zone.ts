// A time is in epoch milliseconds. A wall time is what a zone's clock shows, encoded as if that zone were UTC.
// An absent time zone is the host's own.
import { DAY, HOUR, MINUTE, SECOND } from '../../base/text/quantity.ts';

/** A span of time, up to but without `end`, in which a zone's clock is not changed. It lies within one UTC day. */
export interface OffsetSpan {
  start: number;
  end: number;
  /** Wall time minus UTC time. */
  offset: number;
}

interface Zone {
  readOffset: (time: number) => number;
  /** By UTC day, the spans before and after its clock change. Without a change they are the same. */
  days: Map<number, [OffsetSpan, OffsetSpan]>;
}

const MAX_CACHED_DAYS = 2000;
const zones = new Map<string | undefined, Zone>();

export function zoneNamed(timezone: string | undefined): Zone {
  let zone = zones.get(timezone);
  if (zone === undefined) {
    zone = { readOffset: offsetReader(timezone), days: new Map() };
    zones.set(timezone, zone);
  }
  return zone;
}

function offsetReader(timezone: string | undefined): (time: number) => number {
  // The first Intl object costs 8 MB of memory, so the two common zones do without.
  if (timezone === undefined) return (time) => Math.round(-new Date(time).getTimezoneOffset() * MINUTE);
  if (/^(etc\/)?utc$/i.test(timezone)) return () => 0;
  const format = new Intl.DateTimeFormat('en-US', { timeZone: timezone, timeZoneName: 'longOffset' });
  return (time) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+−])(\d+):(\d+)(?::(\d+))?/.exec(format.format(time)) ?? [];
    const size = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND;
    return sign === undefined || sign === '+' ? size : -size;
  };
}

export function offsetSpanAt(time: number, timezone?: string): OffsetSpan {
  const { days, readOffset } = zoneNamed(timezone);
  const day = Math.floor(time / DAY);
  let spans = days.get(day);
  if (spans === undefined) {
    if (days.size >= MAX_CACHED_DAYS) days.clear();
    spans = splitAtChange(day * DAY, (day + 1) * DAY, readOffset);
    days.set(day, spans);
  }
  return time < spans[0].end ? spans[0] : spans[1];
}

// No zone changes its clock twice in a day.
function splitAtChange(start: number, end: number, readOffset: Zone['readOffset']): [OffsetSpan, OffsetSpan] {
  const [before, after] = [readOffset(start), readOffset(end - 1)];
  if (before === after) {
    const whole = { start, end, offset: before };
    return [whole, whole];
  }
  let [unchanged, changed] = [start, end - 1];
  while (changed - unchanged > 1) {
    const middle = Math.floor((unchanged + changed) / 2);
    if (readOffset(middle) === before) unchanged = middle;
    else changed = middle;
  }
  return [
    { start, end: changed, offset: before },
    { start: changed, end, offset: after },
  ];
}

/** The furthest wall time shown so far. It stands still while the clock repeats an hour in autumn. */
export function wallReached(time: number, timezone?: string): number {
  let span = offsetSpanAt(time, timezone);
  let wall = time + span.offset;
  while (span.start > time - DAY) {
    span = offsetSpanAt(span.start - 1, timezone);
    wall = Math.max(wall, span.end - 1 + span.offset);
  }
  return wall;
}

/** When the clock first reaches a wall time: the first of the two in autumn, and the end of the gap in spring. */
export function timeReaching(wall: number, timezone?: string): number {
  let span = offsetSpanAt(wall - DAY, timezone);
  while (span.end + span.offset <= wall) span = offsetSpanAt(span.end, timezone);
  return Math.max(span.start, wall - span.offset);
}

let lastDay = { number: Number.NaN, text: '' };

/** As `YYYY-MM-DD`. */
export function localDay(time: number, timezone?: string): string {
  const number = Math.floor((time + offsetSpanAt(time, timezone).offset) / DAY);
  if (number !== lastDay.number) lastDay = { number, text: new Date(number * DAY).toISOString().slice(0, 10) };
  return lastDay.text;
}

/** When a `YYYY-MM-DD` starts, and when the next day does. */
export function dayBounds(day: string, timezone?: string): [start: number, end: number] {
  const midnight = Date.parse(`${day}T00:00:00Z`);
  return [timeReaching(midnight, timezone), timeReaching(midnight + DAY, timezone)];
}

/** As `YYYY-MM-DD HH:MM:SS`. */
export function localTime(time: number, timezone?: string): string {
  return new Date(time + offsetSpanAt(time, timezone).offset).toISOString().slice(0, -5).replace('T', ' ');
}
