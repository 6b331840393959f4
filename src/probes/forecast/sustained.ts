import { cadence, from, type Growth, heights, indexAt, last, near, type Point, pairs, span } from './points.ts';
import { deviation, quantile } from './statistics.ts';

const WINDOW_HOURS = [12, 18, 24, 36, 48, 72, 96, 120, 168];
/** How many times the largest earlier rise of the same length a climb must be. */
const MIN_EXCESS = 1.6;

/** A climb in a series of bursts that has lasted too long, and risen too far, to be one more of them. */
export function sustainedGrowth(overview: Point[], quantum: number): Growth | undefined {
  const step = cadence(overview);
  for (const hours of WINDOW_HOURS) {
    // Parts of a whole day allow for growth that pauses each night.
    const parts = hours > 48 ? hours / 24 : 4;
    const partHours = hours / parts;
    if (partHours < 0.9 * step || span(overview) < 3 * hours) continue;
    const levelAt = (part: number): number => near(overview, (part - parts) * partHours, partHours / 2) ?? Number.NaN;
    const rises = Array.from({ length: parts }, (_, part) => levelAt(part + 1) - levelAt(part));
    const rise = levelAt(parts) - levelAt(0);
    if (!(rise > 4 * quantum) || !rises.every((part) => part > (0.5 * rise) / parts)) continue;
    if (rise <= MIN_EXCESS * largestRise(overview.slice(0, indexAt(overview, -hours) + 1), hours)) continue;
    const slope = rise / hours;
    if (hasStopped(from(overview, -hours), slope)) return undefined;
    const slopeError = Math.max(deviation(rises) / partHours / Math.sqrt(parts), 0.1 * slope);
    return { level: last(overview).y, slope, slopeError, levelError: quantum, since: -hours };
  }
  return undefined;
}

function largestRise(points: Point[], hours: number): number {
  return Math.max(...points.map(({ t, y }) => (points[indexAt(points, t + 0.95 * hours)] ?? last(points)).y - y));
}

/** Whether a climb that had no pauses is level over its last two steps. */
function hasStopped(climb: Point[], slope: number): boolean {
  const rates = pairs(climb, 2, (a, b) => ({ t: b.t, y: (b.y - a.y) / (b.t - a.t) }));
  return last(rates).y < 0.2 * slope && quantile(heights(rates), 0.3) > 0.5 * slope;
}
