import { bestSplit, fitLine, noiseOf } from './line.ts';
import { buckets, first, from, type Growth, indexAt, last, type Normalized, near, type Point, span } from './points.ts';
import { mean, median, quantile } from './statistics.ts';

const WINDOW_HOURS = [3, 12, 48];
/** Anything shorter is more likely a copy than a runaway. */
const SHORTEST_HOURS = 0.3;

/** A recent climb that goes on, and is far steeper than what the series did before. */
export function runawayGrowth({ points, quantum }: Normalized, overview: Point[]): Growth | undefined {
  for (const hours of WINDOW_HOURS) {
    const tail = lastStretch(buckets(from(points, -hours), hours / 180), quantum);
    if (tail === undefined || tail.length < 4 || span(tail) < SHORTEST_HOURS) continue;
    const line = fitLine(tail);
    const scatter = Math.max(Math.sqrt(line.squaredError / (tail.length - 2)), 0.3 * quantum);
    const rise = line.slope * span(tail);
    if (rise <= 6 * scatter || rise < 2.5 * quantum || !climbsThroughout(tail, line.slope)) continue;
    if (line.level - last(points).y > 4 * scatter + 0.1 * rise) continue;
    if (hasStalled(buckets(from(points, first(tail).t), 1 / 60), quantum)) return undefined;
    if (!isUnprecedented(overview.slice(0, indexAt(overview, first(tail).t)), span(tail), rise)) continue;
    const slopeError = Math.max(scatter / Math.sqrt(line.leverage), 0.05 * line.slope);
    return { level: line.level, slope: line.slope, slopeError, levelError: scatter, since: first(tail).t };
  }
  return undefined;
}

/** The points since the last change of pace. */
function lastStretch(points: Point[], quantum: number): Point[] | undefined {
  const bend = bestSplit(points);
  if (bend === undefined || fitLine(points).squaredError - bend.squaredError <= 20 * noiseOf(points, quantum) ** 2)
    return undefined;
  let { tail } = bend;
  for (;;) {
    const split = bestSplit(tail);
    if (split === undefined) break;
    const gain = fitLine(tail).squaredError - split.squaredError;
    const [before, after] = [split.before.slope, split.after.slope];
    const isOtherPace = Math.abs(after - before) > 0.6 * Math.max(Math.abs(before), Math.abs(after));
    if (gain <= 20 * noiseOf(tail, quantum) ** 2 || !(isOtherPace || gain > 9 * split.squaredError)) break;
    tail = split.tail;
  }
  return tail;
}

/** Whether the newest points lie level, and clearly under the line of those before: a copy that has ended. */
function hasStalled(tail: Point[], quantum: number): boolean {
  return [2, 3, 4, 6, 9, 13, 20, 30].some((count) => {
    if (tail.length < count + 4) return false;
    const [climb, end] = [tail.slice(0, -count), tail.slice(-count)];
    const line = fitLine(climb);
    const scatter = Math.max(Math.sqrt(line.squaredError / (climb.length - 2)), 0.3 * quantum);
    const shortfall = mean(end.map(({ t, y }) => line.level + line.slope * t - y));
    const isLevel = Math.abs(fitLine(end).slope) < 0.35 * line.slope;
    const isLongEnough = span(end) >= 0.08 * span(tail);
    return isLevel && isLongEnough && shortfall > 3 * scatter * Math.sqrt(1 / count + 4 / climb.length);
  });
}

function climbsThroughout(tail: Point[], slope: number): boolean {
  const half = Math.ceil(tail.length / 2);
  return [tail.slice(0, half), tail.slice(-half)].every((part) => fitLine(part).slope > 0.4 * slope);
}

function isUnprecedented(earlier: Point[], hours: number, rise: number): boolean {
  if (span(earlier) < 1.5 * hours) return false;
  const moves = earlier.flatMap(({ t, y }) => {
    const later = near(earlier, t + hours, hours / 2);
    return later === undefined ? [] : [later - y];
  });
  if (moves.length < 4) return false;
  const usual = median(moves);
  const distances = moves.map((move) => Math.abs(move - usual));
  // A short history shows less of the normal variation, so it needs a higher threshold.
  const threshold = (3 + (20 * hours) / span(earlier)) * quantile(distances, 0.85);
  return rise > 1.5 * usual && rise - usual > threshold;
}
