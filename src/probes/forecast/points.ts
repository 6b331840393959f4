import { firstIndex } from '../../model/schedule/pattern.ts';
import { median } from './statistics.ts';

/** A value at a time, in hours. The last sample of a series is at 0. */
export interface Point {
  t: number;
  y: number;
}

/** A series, negated if need be so that its limit is above it. `quantum` is its rounding step, or 0. */
export interface Normalized {
  points: Point[];
  quantum: number;
}

/** The growth that a forecasting method predicts after the last sample. Slopes are per hour. */
export interface Growth {
  level: number;
  slope: number;
  slopeError: number;
  levelError: number;
  /** The time of the oldest point that it rests on. */
  since: number;
}

export const first = (points: Point[]): Point => points[0] as Point;
export const last = (points: Point[]): Point => points[points.length - 1] as Point;
export const span = (points: Point[]): number => (points.length === 0 ? 0 : last(points).t - first(points).t);
export const heights = (points: Point[]): number[] => points.map(({ y }) => y);

/** The index of the first point at or after a time. */
export function indexAt(points: Point[], t: number): number {
  return firstIndex(points.length, (index) => (points[index] as Point).t >= t);
}

export function from(points: Point[], t: number): Point[] {
  return points.slice(indexAt(points, t));
}

/** The value of the nearest point, unless that is further off than `reach`. */
export function near(points: Point[], t: number, reach: number): number | undefined {
  const index = indexAt(points, t);
  const [before, after] = [points[index - 1], points[index]];
  const best = before === undefined || (after !== undefined && after.t - t < t - before.t) ? after : before;
  return best !== undefined && Math.abs(best.t - t) <= reach ? best.y : undefined;
}

/** One point for each stretch of `width` hours. A median keeps steps sharp and drops spikes. */
export function buckets(points: Point[], width: number, centre: (values: number[]) => number = median): Point[] {
  const merged: Point[] = [];
  // The offset keeps evenly spaced samples off the edges.
  const slot = (index: number): number => Math.floor(0.013 - (points[index] as Point).t / width);
  for (let start = 0, end = 1; start < points.length; start = end++) {
    while (end < points.length && slot(end) === slot(start)) end++;
    if (end - start === 1) merged.push(points[start] as Point);
    else {
      const group = points.slice(start, end);
      merged.push({ t: centre(group.map(({ t }) => t)), y: centre(heights(group)) });
    }
  }
  return merged;
}

/** What `measure` gives for each pair of points that are `lag` places apart. */
export function pairs<Item>(points: Point[], lag: number, measure: (a: Point, b: Point) => Item): Item[] {
  return points.slice(lag).map((point, index) => measure(points[index] as Point, point));
}

export function cadence(points: Point[]): number {
  return median(pairs(points, 1, (a, b) => b.t - a.t));
}
