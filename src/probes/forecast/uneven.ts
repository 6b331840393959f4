// Growth that comes in bursts: many days with almost none, some with several times the mean, and a cleanup now and then.
// Such a series is a sum of daily changes, so it is modelled by their mean and variance rather than by a fitted line.
import { noiseOf } from './line.ts';
import { cadence, from, heights, indexAt, last, type Point, pairs, span } from './points.ts';
import { deviation, mean, median, sum } from './statistics.ts';

const DAY_HOURS = 24;
const MIN_DAYS = 6;
const MIN_GROWING_DAYS = 3;
/** With this many cleanups in the history, more are expected. */
const RECURRING_CLEANUPS = 3;
/** The weight of a week halves at this age. */
const HALF_LIFE_WEEKS = 4;
/** The allowance for a change of pace that the history does not show yet, as a standard deviation of the logarithm. */
const PACE_CHANGE = 0.27;

/** Rates are per hour. */
export interface UnevenGrowth {
  /** Whether the daily changes vary by much more than noise and rounding explain. */
  isBursty: boolean;
  /** Whether the last day added clearly less than is usual. */
  hasSlowed: boolean;
  level: number;
  /** The rate between cleanups. */
  rate: number;
  /** The rate over the long term, which is lower if cleanups recur. */
  netRate: number;
  /** The level from which the long-term rate counts: the recent peak if cleanups recur. */
  peak: number;
  /** The standard deviation of a day's growth, as a share of its mean. */
  variation: number;
  /** What cleanups took, as a share of all growth. */
  cleanedShare: number;
  /** A day's growth that the history has exceeded only once. */
  largeDay: number;
  days: number;
}

/** Undefined unless the series has kept growing, by more than a random walk would. */
export function unevenGrowth(overview: Point[], quantum: number, level: number): UnevenGrowth | undefined {
  const daily = dailyLevels(overview);
  const changes = pairs(daily, 1, (a, b) => b.y - a.y);
  if (changes.length < MIN_DAYS) return undefined;
  const isDense = cadence(overview) <= 6;
  const isMonotonic = isDense && mostlyRises(pairs(overview, 1, (a, b) => b.y - a.y));
  const isCleanup = cleanupTest(changes, isMonotonic);
  const cleanups = changes.filter(isCleanup);
  const sorted = changes.toSorted((a, b) => b - a);
  const largeDay = sorted[1] as number;
  // One change that dwarfs all others is a copy or a resize, and says nothing about the rate.
  const growth = changes.map((change) => (isCleanup(change) ? Number.NaN : Math.min(change, 3 * largeDay)));
  const known = growth.filter(Number.isFinite);
  const perDay = weightedMean(growth);
  if (!(perDay > 0) || sum(known) <= 2 * quantum || hasStopped(growth, perDay)) return undefined;
  if (known.filter((change) => change > 0.3 * perDay).length < MIN_GROWING_DAYS) return undefined;
  if (!isMonotonic && !mostlyRises(changes)) return undefined;

  const days = changes.length;
  const recurs = cleanups.length >= RECURRING_CLEANUPS;
  const cycleHours = (DAY_HOURS * days) / Math.max(1, cleanups.length);
  const netRate = recurs ? peakRate(overview, cycleHours) : perDay / DAY_HOURS;
  return {
    isBursty: isBursty(known, perDay, isDense ? noiseOf(overview, quantum) : 0, quantum),
    hasSlowed: (growth.at(-1) as number) < 0.7 * perDay - quantum,
    level,
    rate: perDay / DAY_HOURS,
    netRate,
    peak: recurs ? Math.max(level, ...heights(from(overview, -1.2 * cycleHours))) : level,
    variation: deviation(known) / mean(known),
    cleanedShare: -sum(cleanups) / (perDay * days),
    largeDay,
    days,
  };
}

/** Hours until `target`: the median, and bounds that hold nine times in ten. Infinite if cleanups keep it away. */
export function hoursUntil(growth: UnevenGrowth, target: number): [earliest: number, expected: number, latest: number] {
  const { level, rate, netRate, peak, variation, cleanedShare } = growth;
  const direct = Math.max(0, target - level) / rate;
  const expected = target <= peak ? direct : Math.max(direct, netRate > 0 ? (target - peak) / netRate : Infinity);
  const spread = Math.hypot(logSpread(growth, direct), PACE_CHANGE);
  const setback = 1 + Math.min(0.5, cleanedShare);
  // Even a near limit has to wait for the next burst.
  const quietHours = DAY_HOURS * Math.min(1.5, variation);
  return [direct * Math.exp(-1.9 * spread), expected, expected * Math.exp(1.5 * spread) * setback + quietHours];
}

/** The standard deviation of the logarithm of a time: the days to come vary, and the rate rests on few days. */
export function logSpread({ variation, days }: Pick<UnevenGrowth, 'variation' | 'days'>, hours: number): number {
  const ahead = Math.max(0.25, hours / DAY_HOURS);
  return Math.sqrt(Math.log(1 + variation ** 2 * (1 / ahead + 1 / days)));
}

/** The level at this time of day on each day, oldest first. A gap is bridged by a straight line. */
function dailyLevels(points: Point[]): Point[] {
  const days = Math.floor(span(points) / DAY_HOURS + 0.05);
  return Array.from({ length: days + 1 }, (_, index) => {
    const t = last(points).t - (days - index) * DAY_HOURS;
    const at = indexAt(points, t);
    const after = points[at] ?? last(points);
    const before = points[at - 1] ?? after;
    // Samples of a daily probe come a little early or late, and must not be blended.
    if (after.t - t < 1 || before === after) return { t, y: after.y };
    if (t - before.t < 1) return { t, y: before.y };
    return { t, y: before.y + ((after.y - before.y) * (t - before.t)) / (after.t - before.t) };
  });
}

/** A cleanup is a fall in a series that rarely falls, or a fall far larger than its usual ones. */
function cleanupTest(changes: number[], isMonotonic = false): (change: number) => boolean {
  const falls = changes.filter((change) => change < 0);
  const rises = changes.filter((change) => change > 0);
  const isRare = isMonotonic || falls.length <= (rises.length - 6) / 4;
  const usualRise = mean(rises);
  const smallFalls = falls.toSorted((a, b) => b - a).slice(0, Math.ceil(falls.length / 2));
  const threshold = isRare ? -0.2 * usualRise : Math.min(12 * median(smallFalls), -0.5 * usualRise);
  return (change) => change < threshold;
}

/** Whether the rises outweigh the falls, cleanups aside, by more than chance explains for this many changes. */
function mostlyRises(changes: number[]): boolean {
  const isCleanup = cleanupTest(changes);
  const falls = -sum(changes.filter((change) => change < 0 && !isCleanup(change)));
  // The two largest are left out, since a single copy may span two changes.
  const rises = changes
    .filter((change) => change > 0)
    .sort((a, b) => b - a)
    .slice(2);
  const count = changes.filter((change) => change !== 0).length;
  const isEnough = falls === 0 ? rises.length >= 2 && changes.length >= 9 : count >= 9;
  return isEnough && sum(rises) > (2.5 + 2500 / count ** 2) * falls;
}

/** Whether it has now been level for much longer than ever before. */
function hasStopped(growth: number[], perDay: number): boolean {
  let [quiet, longest] = [0, 0];
  for (const change of growth) {
    if (change < 0.02 * perDay) quiet++;
    else [quiet, longest] = [0, Math.max(longest, quiet)];
  }
  return quiet > 2 * longest + 3;
}

/** Recent weeks count for more. Days of one week count alike, so that a weekday pattern adds no bias. */
function weightedMean(growth: number[]): number {
  const weights = growth.map((change, index) =>
    Number.isNaN(change) ? 0 : 0.5 ** (Math.floor((growth.length - 1 - index) / 7) / HALF_LIFE_WEEKS),
  );
  return sum(growth.map((change, index) => (change || 0) * (weights[index] as number))) / sum(weights);
}

/** A single copy makes two jumps between days and a change of pace makes one, so it takes four. */
function isBursty(growth: number[], perDay: number, noise: number, quantum: number): boolean {
  const threshold = Math.max(0.3 * perDay, 6 * noise, 2.1 * quantum);
  const jumps = growth.slice(1).filter((change, index) => Math.abs(change - (growth[index] as number)) > threshold);
  return jumps.length >= 4;
}

/** The rate from the highest level of the first cycle to that of the last. */
function peakRate(points: Point[], cycleHours: number): number {
  const highest = (part: Point[]): Point => part.reduce((best, point) => (point.y >= best.y ? point : best));
  const early = highest(points.slice(0, Math.max(1, indexAt(points, 1.2 * cycleHours - span(points)))));
  const late = highest(from(points, -1.2 * cycleHours));
  return (late.y - early.y) / Math.max(cycleHours, late.t - early.t);
}
