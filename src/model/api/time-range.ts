// The one reading of `since` and `until`, so that a page's label names the range that the server draws.
import { DAY, parseDuration } from '../../base/text/quantity.ts';
import { parseTime } from '../schedule/parse-time.ts';
import type { Period } from './types.ts';

/** Epoch milliseconds. Both ends count. */
export interface TimeRange {
  since: number;
  until: number;
}

/** Why a range cannot be read. */
export type InvalidRange = { error: string };

/** From a duration before now, or from a time. One without an offset is in UTC. */
export function readTime(text: string, now: number): number | undefined {
  const ago = parseDuration(text);
  if (ago !== undefined) return Math.max(0, Math.round(now - ago));
  // A plus that is typed into a URL arrives as a space.
  return parseTime(text.replace(/([T ]\d+:[\d:.]+) (?=\d\d(:?\d\d)?$)/, '$1+'), 'UTC');
}

/** An end that is not given stays open. */
export function readOpenRange(period: Period, now: number): Partial<TimeRange> | InvalidRange {
  const range: Partial<TimeRange> = {};
  for (const end of ['since', 'until'] as const) {
    const text = period[end];
    if (text === undefined) continue;
    range[end] = readTime(text, now);
    if (range[end] === undefined) {
      return { error: `${end}: must be a time such as 2026-03-29T14:30:00Z, or a duration such as 24h` };
    }
  }
  return (range.since ?? -Infinity) > (range.until ?? Infinity)
    ? { error: 'since: must not be later than until' }
    : range;
}

/** Unless the period says otherwise, it ends now and is a day long. */
export function readRange(period: Period, now: number): TimeRange | InvalidRange {
  const range = readOpenRange(period, now);
  if ('error' in range) return range;
  const { until = now, since = until - DAY } = range;
  return since > until ? { error: 'since: must not be in the future' } : { since, until };
}
