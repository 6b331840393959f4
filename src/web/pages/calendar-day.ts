// How a day of the calendar looks, and which runs it leads to.
import { counted, SECOND } from '../../base/text/quantity.ts';
import { STATUS_LABELS } from '../../model/api/labels.ts';
import type { CalendarDay, Period } from '../../model/api/types.ts';
import { dayBounds } from '../../model/schedule/zone.ts';
import { fixedPeriod } from '../charts/zoom.ts';

/** `found` is a success whose run found something wrong, and is drawn with that status's mark. */
export type DayKind = 'done' | 'late' | 'found' | 'missed' | 'owed' | 'none';

export function kindOf({ state, late, status = 'ok' }: CalendarDay): DayKind {
  if (state !== 'done') return state;
  return status !== 'ok' ? 'found' : late ? 'late' : 'done';
}

export function describeDay({ state, late, status = 'ok', count }: CalendarDay): string {
  if (state !== 'done') return { missed: 'Missed', owed: 'Still owed', none: 'Nothing due or recorded' }[state];
  const times = count > 1 ? ` ${counted(count, 'time')}` : '';
  return `Succeeded${times}${late ? ' on a later day' : ''}${status === 'ok' ? '' : `, and found ${STATUS_LABELS[status]}`}`;
}

/** The day on its host's clock. For a late success it lasts until that run. */
export function periodOfDay({ day, succeeded }: CalendarDay, timezone: string): Period {
  const [since, end] = dayBounds(day, timezone);
  const lateEnd = succeeded === undefined ? 0 : Date.parse(succeeded) + SECOND;
  return fixedPeriod({ since, until: Math.max(end - 1, lateEnd) });
}
