import { HOUR } from '../../base/text/quantity.ts';
import { type Cycle, changesOver, findCycle, hoursToPeak } from './cycle.ts';
import { buckets, cadence, from, type Growth, heights, last, type Normalized, type Point, span } from './points.ts';
import { runawayGrowth } from './runaway.ts';
import { dailySpikeTop } from './spike.ts';
import { steadyGrowth } from './steady.ts';
import { sustainedGrowth } from './sustained.ts';
import { stepAt, type Timeline, thin } from './thin.ts';
import { hoursUntil, logSpread, type UnevenGrowth, unevenGrowth } from './uneven.ts';

export type { Timeline };

export interface Limit {
  value: number;
  /** The side of the limit on which values are bad. */
  side: 'above' | 'below';
}

/** A straight line through `value` at `time`, the last sample's. For a cycle it runs along the peaks. */
export interface Trend {
  time: number;
  value: number;
  perHour: number;
  /** The time of the oldest sample that it rests on. */
  since: number;
}

type Pattern = 'steady' | 'uneven' | 'runaway' | 'cycle' | 'recorded';
type NoForecastReason = 'too_little_history' | 'no_trend' | 'level_cycle' | 'too_far';

/** Hours count from the last sample. Only a `recorded` forecast has no range. */
export type Forecast =
  | { kind: 'heading'; reason: Pattern; hours: number; earliest?: number; latest?: number; trend: Trend }
  | { kind: 'reached'; reason: 'at_limit'; hours: 0 }
  | { kind: 'none'; reason: NoForecastReason; hours?: undefined };

export const REASONS: Record<Forecast['reason'], string> = {
  steady: 'a steady trend',
  uneven: 'growth in bursts',
  runaway: 'a recent, much faster trend',
  cycle: 'the peaks of a cycle will reach it',
  recorded: "the probe's own hours_until_full",
  at_limit: 'already at the limit',
  too_little_history: 'too little history',
  no_trend: 'no trend towards the limit',
  level_cycle: 'a cycle that comes no closer',
  too_far: 'too far off for this much history',
};

const MIN_SAMPLES = 6;
const SHORTEST_HOURS = 0.5;
/** A forecast may reach at most this many times the length of its history. */
const MAX_EXTRAPOLATION = 200;

/** What a method predicts: the line that it follows, and the hours until the limit. */
interface Prediction extends Pick<Growth, 'level' | 'slope' | 'since'> {
  reason: Pattern;
  hours: [earliest: number, expected: number, latest: number];
}

/** When a series will reach a limit, or why that cannot be said. */
export function forecast(series: Timeline, limit: Limit): Forecast {
  const sign = limit.side === 'above' ? 1 : -1;
  const { normalized, time } = normalize(thin(series), sign);
  const { points } = normalized;
  const target = sign * limit.value;
  if (points.length > 0 && last(points).y >= target) return { kind: 'reached', reason: 'at_limit', hours: 0 };
  if (points.length < MIN_SAMPLES || span(points) < SHORTEST_HOURS) {
    return { kind: 'none', reason: 'too_little_history' };
  }
  const prediction = predict(normalized, target);
  if (typeof prediction === 'string') return { kind: 'none', reason: prediction };
  const { reason, level, slope, since } = prediction;
  const [earliest, hours, latest] = prediction.hours;
  if (!(hours <= MAX_EXTRAPOLATION * span(points))) return { kind: 'none', reason: 'too_far' };
  const trend = { time, value: sign * level, perHour: sign * slope, since: time + since * HOUR };
  return {
    kind: 'heading',
    reason,
    hours,
    earliest: Math.min(hours, earliest),
    latest: Math.max(hours, latest),
    trend,
  };
}

/** Chooses the method: a runaway first, then bursts, then a cycle or a steady trend. */
function predict(series: Normalized, target: number): Prediction | NoForecastReason {
  const { points, quantum } = series;
  const now = last(points).y;
  if (points.every(({ y }) => y === now)) return 'no_trend';
  // The methods need evenly spaced points, so the newer ones are merged to the spacing of the oldest.
  const overview = buckets(points, stepAt(span(points) * HOUR) / HOUR);
  const cycle = findCycle(overview, quantum);
  const dailyPeak = cycle && cycle.period <= 24 ? Math.max(now, ...heights(from(overview, -24))) : now;
  const spikeTop = dailySpikeTop(series, overview) ?? -Infinity;
  const uneven = unevenGrowth(overview, quantum, Math.max(dailyPeak, spikeTop));

  const runaway = cycle ? runawayFromCycle(series, overview, cycle) : runawayGrowth(series, overview);
  const isUsualBurst = runaway && uneven?.isBursty && runaway.slope * -runaway.since < 2 * uneven.largeDay;
  if (runaway && !isUsualBurst) return alongLine('runaway', runaway, target, now);
  if (!uneven?.isBursty) {
    const growth = cycle ? cycle.growth : steadyGrowth(series, overview);
    if (growth) {
      const spike = Math.max(0, spikeTop - growth.level);
      const line = alongLine(cycle || spike > 0 ? 'cycle' : 'steady', growth, target - spike, now, cycle);
      return widened({ ...line, level: line.level + spike }, uneven);
    }
    if (cycle) return 'level_cycle';
  }
  if (uneven === undefined || (!uneven.isBursty && uneven.hasSlowed)) return 'no_trend';
  const hours = hoursUntil(uneven, target);
  const climb = sustainedGrowth(overview, quantum);
  const faster = climb && alongLine('runaway', climb, target, now);
  if (faster && faster.hours[1] < hours[1]) {
    // The climb may end, so the range reaches to the time that the usual growth gives.
    const [earliest, expected, latest] = faster.hours;
    return { ...faster, hours: [earliest, expected, Number.isFinite(hours[1]) ? Math.max(latest, hours[1]) : latest] };
  }
  if (hours[1] === Infinity) return 'level_cycle';
  return { reason: 'uneven', level: uneven.level, slope: uneven.rate, since: -span(points), hours };
}

function alongLine(reason: Pattern, growth: Growth, target: number, now: number, cycle?: Cycle): Prediction {
  const until = (bias: number): number => {
    const margin = Math.min(0.8 * growth.slope, Math.max(2.5 * growth.slopeError, 0.05 * growth.slope));
    const [slope, goal] = [growth.slope + bias * margin, target - 2 * bias * growth.levelError];
    if (cycle) return hoursToPeak(cycle, slope, goal);
    // The line may be past the limit while the last sample is not.
    return (goal > growth.level ? goal - growth.level : Math.max(0, goal - now)) / slope;
  };
  return { ...growth, reason, hours: [until(1), until(0), until(-1)] };
}

/** A line's own range covers the error of its fit. This adds how much the growth varies from day to day. */
function widened(prediction: Prediction, daily: UnevenGrowth | undefined): Prediction {
  if (daily === undefined) return prediction;
  const [earliest, expected, latest] = prediction.hours;
  const factor = Math.exp(2 * logSpread({ ...daily, variation: Math.min(0.5, daily.variation) }, expected));
  return {
    ...prediction,
    hours: [Math.min(earliest, expected / factor), expected, Math.max(latest, expected * factor)],
  };
}

function normalize({ times, values }: Timeline, sign: number): { normalized: Normalized; time: number } {
  const points: Point[] = [];
  const time = times[values.findLastIndex(Number.isFinite)] ?? 0;
  for (let index = times.length - 1; index >= 0; index--) {
    const t = ((times[index] as number) - time) / HOUR;
    const y = sign * (values[index] as number);
    if (Number.isFinite(y) && (points.length === 0 || t < last(points).t)) points.push({ t, y });
  }
  const isStep = (step: number): boolean => points.every(({ y }) => Math.abs(y / step - Math.round(y / step)) < 1e-6);
  return { normalized: { points: points.reverse(), quantum: [1, 0.1, 0.01].find(isStep) ?? 0 }, time };
}

/** A cycle's usual rise is not a runaway, so this looks at how the series differs from its previous period. */
function runawayFromCycle({ points, quantum }: Normalized, overview: Point[], cycle: Cycle): Growth | undefined {
  const beyond = (part: Point[]): Point[] => changesOver(part, points, cycle.period, reach);
  const reach = cadence(overview);
  const recent = beyond(buckets(from(points, -Math.min(12, cycle.period)), 1 / 60));
  if (recent.length === 0) return undefined;
  const extra = runawayGrowth({ points: recent, quantum }, changesOver(overview, overview, cycle.period, reach));
  if (extra === undefined || extra.slope < (2 * cycle.height) / cycle.period) return undefined;
  // A regular task that starts early today stays under the usual peak, and near the usual rate.
  const own = runawayGrowth({ points: from(points, -12), quantum }, overview);
  const isPastPeak = cycle.shape.every(({ y }) => y + 0.1 * cycle.height < last(points).y);
  if (own !== undefined || !isPastPeak) return own;
  return { ...extra, level: last(points).y };
}
