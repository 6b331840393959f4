import { DAY } from '../../base/text/quantity.ts';
import type { CalendarDay } from '../../model/api/types.ts';
import { needsCatchUp, periodAt } from '../../model/schedule/due.ts';
import { dayBounds } from '../../model/schedule/zone.ts';
import type { Checkpoint } from '../../store/store.ts';
import type { FleetProbe } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { Refused } from '../refusal.ts';

const DEFAULT_DAYS = 31;
const MAX_DAYS = 92;

export function daysBetween(from: string | undefined, to: string): string[] {
  const last = Date.parse(to);
  const first = from === undefined ? last - (DEFAULT_DAYS - 1) * DAY : Date.parse(from);
  const count = (last - first) / DAY + 1;
  if (count < 1 || count > MAX_DAYS) throw new Refused(400, `from and to must span 1 to ${MAX_DAYS} days`);
  return Array.from({ length: count }, (_, index) => dayAfter(first, index));
}

export interface CheckpointHistory {
  checkpoint: (day: string) => Checkpoint | undefined;
  /** Nothing is known of earlier times. */
  since: number;
  now: number;
}

export function calendarDay(probe: FleetProbe, day: string, records: CheckpointHistory): CalendarDay {
  const found = records.checkpoint(day);
  if (found !== undefined) return { day, state: 'done', count: found.count, last: iso(found.last) };
  return { day, state: stateWithout(probe, day, records), count: 0 };
}

function stateWithout(
  { config: { timing }, history }: FleetProbe,
  day: string,
  { checkpoint, since, now }: CheckpointHistory,
): CalendarDay['state'] {
  const [dayStart, dayEnd] = dayBounds(day, timing.timezone);
  if (now < dayEnd) return now >= dayStart && needsCatchUp(timing, history, now) ? 'owed' : 'none';
  // The period that is running as a day ends, if it began that day. A weekly probe thus misses one day, not seven.
  const [start, end] = periodAt(timing, dayEnd - 1) ?? [0, 0];
  if (start < dayStart || start < since || (history.firstSeen ?? now) >= dayEnd) return 'none';
  for (let later = 1; dayEnd + (later - 1) * DAY < Math.min(end, now); later++) {
    if ((checkpoint(dayAfter(Date.parse(day), later))?.first ?? end) < end) return 'none';
  }
  if (end <= now) return 'missed';
  return needsCatchUp(timing, history, now) ? 'owed' : 'none';
}

function dayAfter(midnight: number, days: number): string {
  return iso(midnight + days * DAY).slice(0, 10);
}
