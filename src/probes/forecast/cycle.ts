import { findEvents } from './events.ts';
import { noiseOf } from './line.ts';
import { buckets, cadence, first, from, type Growth, heights, near, type Point, pairs, span } from './points.ts';
import { deviation, mean, median, quantile, spread } from './statistics.ts';

const DAY_HOURS = 24;
const USUAL_PERIODS = [1, 2, 3, 4, 6, 8, 12, DAY_HOURS, 48, 168];

export interface Cycle {
  period: number;
  /** The typical values over one period, placed on the last one. */
  shape: Point[];
  height: number;
  /** The trend of the peaks. Undefined when they do not rise. */
  growth?: Growth;
}

/** A rise and fall that repeats, daily or with a regular cleanup. */
export function findCycle(overview: Point[], quantum: number): Cycle | undefined {
  const step = cadence(overview);
  const period = cleanupPeriod(overview, quantum, step) ?? (repeatsDaily(overview, quantum, step) ? DAY_HOURS : 0);
  if (period === 0) return undefined;
  const points = from(overview, -Math.max(8 * period, 72));
  const { gain, error } = gainPerPeriod(points, period, quantum, step);
  const shape = shapeOf(points, period, gain, step);
  const [trough, peak] = [quantile(heights(shape), 0), quantile(heights(shape), 1)];
  const cycle = { period, shape, height: peak - trough };
  const total = (gain * span(points)) / period;
  if (!(gain > 3 * error && total > Math.max(0.8 * quantum, 0.03 * cycle.height))) return cycle;
  const levelError = noiseOf(points, quantum) + error;
  const [slope, slopeError] = [gain / period, error / period];
  const level = Math.max(...shape.map(({ t, y }) => y - slope * t));
  return { ...cycle, growth: { level, slope, slopeError, levelError, since: first(points).t } };
}

/** How much higher each point is than the series was `lag` hours before. */
export function changesOver(points: Point[], past: Point[], lag: number, reach: number): Point[] {
  const changes: Point[] = [];
  for (const { t, y } of points) {
    const before = near(past, t - lag, reach);
    if (before !== undefined) changes.push({ t, y: y - before });
  }
  return changes;
}

/** Hours until a repeat of the shape, raised by `slope` as time goes, comes up to the limit. */
export function hoursToPeak({ shape, period }: Cycle, slope: number, limit: number): number {
  const when = ({ t, y }: Point): number => t + period * Math.max(1, Math.ceil((limit - y) / (slope * period)));
  return Math.min(...shape.map(when));
}

function cleanupPeriod(points: Point[], quantum: number, step: number): number | undefined {
  const falls = findEvents(points, 1, quantum).filter(({ size }) => size < 0);
  const sizes = falls.map(({ size }) => -size);
  // The largest may be a one-off that dwarfs the regular ones.
  const typical = sizes.toSorted((a, b) => b - a)[1] ?? 0;
  const drops = falls.filter(({ size }) => -size > 0.4 * typical).map(({ end }) => points[end] as Point);
  if (drops.length < 2) return undefined;
  const gaps = pairs(drops, 1, (a, b) => b.t - a.t);
  const gap = median(gaps);
  const fits = (hours: number, period: number): boolean => Math.abs(hours - period) <= 0.06 * period + step;
  const usual = USUAL_PERIODS.findLast((period) => fits(gap, period));
  const period = usual ?? gap;
  if (period < 4 * step || (drops.length === 2 && (usual ?? 0) < DAY_HOURS)) return undefined;
  const isRegular = gaps.filter((hours) => fits(hours, period)).length >= 0.6 * gaps.length;
  const goesOn = -(drops.at(-1) as Point).t < 1.3 * period + step;
  return isRegular && goesOn ? period : undefined;
}

function repeatsDaily(overview: Point[], quantum: number, step: number): boolean {
  const points = from(overview, -8 * DAY_HOURS);
  if (span(points) < 1.4 * DAY_HOURS || step > DAY_HOURS / 4) return false;
  const variation = (lag: number): number => spread(heights(changesOver(points, points, lag, step / 2)));
  const within = Math.max(variation(DAY_HOURS / 2), variation(DAY_HOURS / 3));
  // On a slope, points that are not exactly a lag apart differ by up to half a step's rise.
  const floor = Math.max(0.65 * quantum, 0.5 * Math.abs(median(pairs(points, 1, (a, b) => b.y - a.y))));
  return within > (span(points) < 2.5 * DAY_HOURS ? 3 : 1.7) * Math.max(variation(DAY_HOURS), floor);
}

function gainPerPeriod(
  points: Point[],
  period: number,
  quantum: number,
  step: number,
): { gain: number; error: number } {
  const changes = changesOver(points, points, period, 0.6 * step);
  const centre = median(heights(changes));
  const threshold = Math.max(3.5 * spread(heights(changes)), 1.1 * quantum, 1e-6 * Math.abs(centre));
  const usual = changes.filter(({ y }) => Math.abs(y - centre) <= threshold);
  if (usual.length < 4) return { gain: 0, error: 0 };
  const blocks = heights(buckets(usual, period / 4, mean));
  return { gain: mean(heights(usual)), error: deviation(blocks) / Math.sqrt(Math.max(1, span(usual) / period)) };
}

function shapeOf(points: Point[], period: number, gain: number, step: number): Point[] {
  const times = from(points, -period).map(({ t }) => t);
  // Phases that the last period missed, as when the host was off, come from the one before.
  for (const { t } of from(points, -2 * period)) {
    if (t < -period && near(points, t + period, step) === undefined) times.push(t + period);
  }
  const usual = times
    .sort((a, b) => a - b)
    .map((t) => {
      const repeats = [0, 1, 2].map((back) => (near(points, t - back * period, step) ?? Number.NaN) + back * gain);
      return { t, y: median(repeats.filter(Number.isFinite)) };
    });
  const offset = median(heights(changesOver(from(points, -period / 4), usual, 0, step))) || 0;
  return usual.map(({ t, y }) => ({ t, y: y + offset }));
}
