import { noiseOf } from './line.ts';
import { from, heights, indexAt, type Normalized, type Point } from './points.ts';

const DAY_HOURS = 24;
const LONGEST_HOURS = 4;
/** How much earlier or later it may come on another day. */
const DRIFT_HOURS = 1.5;

/**
 * The top of a short rise and fall that comes at the same time each day, such as a dump that is written and then moved
 * away. It is too short to show as a cycle, but the disk fills during it first.
 */
export function dailySpikeTop({ points, quantum }: Normalized, overview: Point[]): number | undefined {
  const between = (start: number, end: number): Point[] => points.slice(indexAt(points, start), indexAt(points, end));
  const above = ({ t, y }: Point, hours: number): number =>
    y - Math.min(y, ...heights(between(Math.min(t, t + hours), Math.max(t, t + hours))));
  const top = from(points, -DAY_HOURS - DRIFT_HOURS).reduce((best, point) => (point.y > best.y ? point : best));
  const height = above(top, -LONGEST_HOURS);
  if (height <= Math.max(8 * noiseOf(overview, quantum), 2 * quantum)) return undefined;
  const repeats = [1, 2, 3].filter((days) => {
    const t = top.t - days * DAY_HOURS;
    return between(t - DRIFT_HOURS, t + DRIFT_HOURS).some(
      (point) => Math.min(above(point, -LONGEST_HOURS), above(point, LONGEST_HOURS)) > height / 2,
    );
  });
  return repeats.length >= 2 ? top.y : undefined;
}
