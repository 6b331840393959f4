import { HOUR, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { timeReaching } from './zone.ts';

const EPOCH_SECONDS = /^@?(\d{9,11}(?:\.\d{1,9})?)$/;
const DATE_AND_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?$/i;

/**
 * Epoch milliseconds, from an ISO 8601 time, a date or epoch seconds. A time without an offset is on the clock of
 * the zone, by default the host's. Undefined if it is no time, as on the 30th of February.
 */
export function parseTime(text: string, timezone?: string): number | undefined {
  // Nine digits at least, so that 2026 and 20260329 are not taken for moments in 1970.
  const [, epoch] = EPOCH_SECONDS.exec(text.trim()) ?? [];
  if (epoch !== undefined) return Math.round(Number(epoch) * SECOND);

  const [, date, hour = '00', minute = '00', second = '00', fraction = '', offset] =
    DATE_AND_TIME.exec(text.trim()) ?? [];
  if (date === undefined) return undefined;
  const iso = `${date}T${hour.padStart(2, '0')}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`;
  const wall = Date.parse(iso);
  // Date.parse rolls the 30th of February over into March.
  if (Number.isNaN(wall) || new Date(wall).toISOString() !== iso) return undefined;
  if (offset === undefined) return timeReaching(wall, timezone);

  const [, sign, hours = 0, minutes = 0] = /([-+])(\d\d):?(\d\d)?/.exec(offset) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) return undefined;
  return wall - (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
}
