// Where a drag or a button takes a page's time range.
import { DAY, parseDuration, SECOND } from '../../base/text/quantity.ts';
import { readTime, type TimeRange } from '../../model/api/time-range.ts';
import type { HistoryRange, Period } from '../../model/api/types.ts';

export const PRESETS: readonly string[] = ['15m', '1h', '6h', '24h', '7d', '30d'];
export const DEFAULT_RANGE = '24h';
const NARROWEST_MS = 10 * SECOND;
const WIDEST_MS = 3650 * DAY;

/** A day, or a month for a daily probe. It is shorter for a new host that has less history. */
export function defaultRange(probes: HistoryRange[], now: number): string {
  const frequent = probes.filter(({ daily }) => !daily);
  if (frequent.length === 0) return probes.length === 0 ? DEFAULT_RANGE : '30d';
  const age = now - Math.min(...frequent.map(({ first_seen }) => (first_seen ? Date.parse(first_seen) : 0)));
  return PRESETS.find((preset) => age <= (parseDuration(preset) ?? 0) || preset === DEFAULT_RANGE) ?? DEFAULT_RANGE;
}

export function fixedPeriod({ since, until }: TimeRange): Period {
  const iso = (time: number): string => new Date(time).toISOString().replace('.000Z', 'Z');
  return { since: iso(since), until: iso(until) };
}

/** A range that ends at the present goes on following it. Any other stays where it is, also in the future. */
export function periodOf({ since, until }: TimeRange, now: number): Period {
  const span = Math.round(Math.min(WIDEST_MS, Math.max(NARROWEST_MS, until - since)) / SECOND) * SECOND;
  if (Math.abs(until - now) <= span / 100) return { since: `${span / SECOND}s`, until: undefined };
  const end = Math.round(until / SECOND) * SECOND;
  return fixedPeriod({ since: end - span, until: end });
}

/** Moves the start and the end by these shares of the range, but not from the past into the future. */
export function moved({ since, until }: TimeRange, [start, end]: readonly [number, number], now: number): Period {
  const span = until - since;
  const [first, last] = [since + start * span, until + end * span];
  // Zooming in on the present keeps the present in view.
  const keepsPresent = until === now && start > 0 && end < 0;
  const shift = keepsPresent || (until <= now && last > now) ? now - last : 0;
  return periodOf({ since: first + shift, until: last + shift }, now);
}

/** A list with no `since` would go back for ever. This gives it the start that a chart has. */
export function closedPeriod({ since, until }: Period): Period {
  if (since !== undefined || until === undefined) return { since, until };
  const ago = parseDuration(until);
  if (ago !== undefined) return { since: `${ago + DAY}ms`, until };
  const end = readTime(until, 0);
  return end === undefined ? { until } : fixedPeriod({ since: end - DAY, until: end });
}
