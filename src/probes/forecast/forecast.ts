import { HOUR } from '../../base/text/quantity.ts';
import { type Cycle, changesOver, findCycle, hoursToPeak } from './cycle.ts';
import { buckets, cadence, from, type Growth, last, type Normalized, type Point, span } from './points.ts';
import { runawayGrowth } from './runaway.ts';
import { steadyGrowth } from './steady.ts';

/** Oldest first. Times are epoch milliseconds. */
export interface Timeline {
  times: readonly number[];
  values: readonly number[];
}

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

type Pattern = 'steady' | 'runaway' | 'cycle';
type NoForecastReason = 'too_little_history' | 'no_trend' | 'level_cycle' | 'too_far';

/** Hours count from the last sample. */
export type Forecast =
  | { kind: 'heading'; reason: Pattern; hours: number; earliest: number; latest: number; trend: Trend }
  | { kind: 'reached'; reason: 'at_limit'; hours: 0 }
  | { kind: 'none'; reason: NoForecastReason; hours?: undefined };

export const REASONS: Record<Forecast['reason'], string> = {
  steady: 'a steady trend',
  runaway: 'a recent, much faster trend',
  cycle: 'the peaks of a cycle will reach it',
  at_limit: 'already at the limit',
  too_little_history: 'too little history',
  no_trend: 'no trend towards the limit',
  level_cycle: 'a cycle that comes no closer',
  too_far: 'too far off for this much history',
};

const MIN_SAMPLES = 6;
const SHORTEST_HOURS = 0.5;
export const LOOK_BACK_HOURS: number = 28 * 24;
/** A series with few samples is followed further back, to have this many. */
const WANTED_SAMPLES = 60;
/** A forecast may reach at most this many times the length of its history. */
const MAX_EXTRAPOLATION = 200;
const BUCKET_MINUTES = [1, 2, 5, 10, 15, 20, 30, 60];
const MAX_BUCKETS = 700;

/** When a series will reach a limit, or why that cannot be said. */
export function forecast(series: Timeline, limit: Limit): Forecast {
  const sign = limit.side === 'above' ? 1 : -1;
  const { normalized, time } = normalize(series, sign);
  const { points } = normalized;
  const target = sign * limit.value;
  if (points.length > 0 && last(points).y >= target) return { kind: 'reached', reason: 'at_limit', hours: 0 };
  const hours = span(points);
  if (points.length < MIN_SAMPLES || hours < SHORTEST_HOURS) return { kind: 'none', reason: 'too_little_history' };

  const minutes = BUCKET_MINUTES.find((width) => (60 * hours) / width <= MAX_BUCKETS) ?? 60;
  const overview = buckets(points, minutes / 60);
  const cycle = findCycle(overview, normalized.quantum);
  const runaway = cycle ? runawayFromCycle(normalized, overview, cycle) : runawayGrowth(normalized, overview);
  const growth = runaway ?? (cycle ? cycle.growth : steadyGrowth(normalized, overview));
  if (growth === undefined) return { kind: 'none', reason: cycle ? 'level_cycle' : 'no_trend' };

  const reason = runaway ? 'runaway' : cycle ? 'cycle' : 'steady';
  const until = (bias: number): number => {
    const margin = Math.min(0.8 * growth.slope, Math.max(2.5 * growth.slopeError, 0.05 * growth.slope));
    const [slope, goal] = [growth.slope + bias * margin, target - 2 * bias * growth.levelError];
    if (cycle && !runaway) return hoursToPeak(cycle, slope, goal);
    // The line may be past the limit while the last sample is not.
    return (goal > growth.level ? goal - growth.level : Math.max(0, goal - last(points).y)) / slope;
  };
  const expected = until(0);
  if (!(expected <= MAX_EXTRAPOLATION * hours)) return { kind: 'none', reason: 'too_far' };
  const trend = { time, value: sign * growth.level, perHour: sign * growth.slope, since: time + growth.since * HOUR };
  const [earliest, latest] = [Math.min(expected, until(1)), Math.max(expected, until(-1))];
  return { kind: 'heading', reason, hours: expected, earliest, latest, trend };
}

function normalize({ times, values }: Timeline, sign: number): { normalized: Normalized; time: number } {
  const points: Point[] = [];
  const time = times[values.findLastIndex(Number.isFinite)] ?? 0;
  for (let index = times.length - 1; index >= 0; index--) {
    const t = ((times[index] as number) - time) / HOUR;
    const y = sign * (values[index] as number);
    if (t < -LOOK_BACK_HOURS && points.length >= WANTED_SAMPLES) break;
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
