import { withoutEvents } from './events.ts';
import { bestSplit, fitLine, noiseOf } from './line.ts';
import { buckets, first, from, type Growth, last, type Normalized, type Point, pairs, span } from './points.ts';
import { deviation, mean } from './statistics.ts';

const MIN_POINTS = 6;
const SHORTEST_HOURS = 0.4;

/** The trend since the pace last changed, leaving out one-off events. Undefined unless it is clearly upward. */
export function steadyGrowth(series: Normalized, overview: Point[]): Growth | undefined {
  const { quantum } = series;
  const points = sinceLastBend(withoutEvents(overview, quantum), quantum);
  if (points.length < MIN_POINTS || span(points) < SHORTEST_HOURS) return undefined;
  const line = fitLine(points);
  const scatter = Math.sqrt(line.squaredError / (points.length - 2));
  if (line.slope * span(points) <= Math.max(2 * quantum, 2 * scatter)) return undefined;
  const slopeError = errorOfRealSlope(points, line.slope, scatter, quantum);
  if (slopeError === undefined) return undefined;
  const level = levelNow(series, line.level, line.slope);
  return { level, slope: line.slope, slopeError, levelError: scatter, since: first(points).t };
}

function sinceLastBend(points: Point[], quantum: number): Point[] {
  const split = bestSplit(points);
  if (split === undefined || points.length < 2 * MIN_POINTS) return points;
  const { squaredError, slope } = fitLine(points);
  const variance = noiseOf(points, quantum) ** 2;
  const gain = squaredError - split.squaredError;
  // Two lines always fit a wandering series better than one, but leave much more than its noise.
  const isClear = gain > 9 * split.squaredError || split.squaredError < 1.5 * variance * points.length;
  const isBend = Math.abs(split.after.slope - slope) > 0.1 * Math.abs(slope);
  const departure = Math.abs(split.after.slope - split.before.slope) * span(split.tail);
  const isReal = gain > 40 * variance && departure > 2 * quantum;
  return isClear && isBend && isReal ? sinceLastBend(split.tail, quantum) : points;
}

/** The standard error of a slope, or undefined when noise could have made it. */
function errorOfRealSlope(points: Point[], slope: number, scatter: number, quantum: number): number | undefined {
  const hours = span(points);
  const blocks = buckets(points, hours / 31.9, mean);
  const line = fitLine(blocks);
  const moves = pairs(blocks, 1, (a, b) => b.y - a.y - line.slope * (b.t - a.t));
  // Durbin and Watson's ratio: 2 for residuals without memory, and near 0 for a random walk.
  const isUncorrelated =
    moves.reduce((sum, move) => sum + move ** 2, 0) > 1.4 * line.squaredError && blocks.length >= 16;
  const fitError = Math.sqrt(line.squaredError / Math.max(1, blocks.length - 2) / line.leverage);
  if (isUncorrelated && slope > 8 * fitError) return fitError;
  const onlyRounding = scatter < 0.33 * quantum;
  if (onlyRounding) return Math.max(fitError, (0.15 * quantum) / hours);
  const coarse = buckets(points, hours / 15.9, mean);
  const steps = pairs(coarse, 1, (a, b) => b.y - a.y - slope * (b.t - a.t));
  const walkError = (deviation(steps) * Math.sqrt(steps.length)) / hours;
  return steps.length >= 4 && slope > (3.5 + 20 / steps.length) * walkError ? walkError : undefined;
}

/** The line's own end, unless the newest samples have left it, as after a cleanup a minute ago. */
function levelNow({ points, quantum }: Normalized, fitted: number, slope: number): number {
  const newest = points.slice(-60);
  const tolerance = 4 * noiseOf(newest, quantum);
  const level = ({ t, y }: Point): number => y - slope * t;
  const now = level(last(points));
  const before = newest.findLast((point) => Math.abs(level(point) - now) > 1.5 * tolerance);
  const settled = from(newest, (before?.t ?? -Infinity) + 1e-9).slice(-12);
  const seen = mean(settled.map(level));
  return Math.abs(seen - fitted) <= Math.max(tolerance / Math.sqrt(settled.length), 0.7 * quantum) ? fitted : seen;
}
