// Made-up series of a disk's used percentage, each with the true hours until 100.
import { HOUR } from '../../../src/base/text/quantity.ts';

export interface Ranges {
  seed: number;
  minutes: number[];
  days: [number, number];
  noise: [number, number];
  perDay: [number, number];
}

export interface MadeUp {
  times: number[];
  values: number[];
  truth?: number;
}

export const TUNING: Ranges = { seed: 1, minutes: [1, 5, 60], days: [3, 10], noise: [0.005, 0.3], perDay: [1, 4] };
/** For the benchmark alone: the method is not to be adjusted to these. */
export const HELD_OUT: Ranges = {
  seed: 9e6,
  minutes: [0.5, 2, 10, 30],
  days: [3, 20],
  noise: [0.002, 0.5],
  perDay: [0.7, 6],
};

/** The error that a kind may have. One with none should get no forecast. */
export const KINDS = {
  steady: 0.15,
  runaway: 0.3,
  'growth under a daily cycle': 0.15,
  'after a cleanup': 0.15,
  'white noise': undefined,
  'wandering noise': undefined,
  'level sawtooth': undefined,
  'ended copy': undefined,
  'too little history': undefined,
};
export type Kind = keyof typeof KINDS;

export function seededRandom(seed: number) {
  let state = seed;
  const random = (): number => {
    state = (Math.imul(state, 747796405) + 2891336453) | 0;
    const word = Math.imul((state >>> ((state >>> 28) + 4)) ^ state, 277803737);
    return ((((word >>> 22) ^ word) >>> 0) + 0.5) / 2 ** 32;
  };
  const between = (low: number, high: number): number => low * (high / low) ** random();
  const normal = (): number => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return { random, between, normal };
}

export function madeUp(kind: Kind, index: number, ranges: Ranges): MadeUp {
  const { random, between, normal } = seededRandom(Math.imul(ranges.seed + index, 2654435761) + kind.length);
  // An hour of runaway cannot be told from a copy with fewer than a handful of samples.
  const cadences = ranges.minutes.filter((minutes) => kind !== 'runaway' || minutes <= 10);
  const step = (cadences[index % cadences.length] as number) / 60;
  const hours = kind === 'too little history' ? Math.min(4 * step, 0.4) : 24 * between(...ranges.days);
  const [noise, slope, level] = [between(...ranges.noise), between(...ranges.perDay) / 24, between(55, 75)];
  const [isWhole, phase, size, fast] = [random() < 0.4, 24 * random(), between(6, 20), between(5, 20)];
  const [ago, lasted, riseHours] = [between(0.05, 40), between(0.1, 3), random() < 0.5 ? 24 : between(3, 16)];
  const tooth = (t: number): number => size * Math.min(1, ((((t + phase) % 24) + 24) % 24) / riseHours);
  const [pull, stride] = [random() < 0.5 ? 0 : step / between(1, 12), between(0.05, 0.5) * Math.sqrt(step)];
  let walk = 0;
  const wander = (): number => {
    walk += stride * normal() - walk * Math.min(1, pull);
    return walk;
  };
  const shape = {
    steady: (t: number) => level + slope * t,
    runaway: (t: number) => level - 15 + (slope / 4) * t + fast * Math.max(0, t + 1),
    'growth under a daily cycle': (t: number) => level - 10 + slope * t + tooth(t),
    'after a cleanup': (t: number) => level + slope * t + (t < -ago ? size : 0),
    'white noise': () => level,
    'wandering noise': () => level - 20 + wander(),
    'level sawtooth': (t: number) => level + tooth(t),
    'ended copy': (t: number) => level - size * Math.min(1, Math.max(0, (-t - ago - Math.max(0.2, 2 * step)) / lasted)),
    'too little history': (t: number) => level + fast * t,
  }[kind];
  const series: MadeUp = { times: [], values: [] };
  const gap = random() < 0.3 ? -between(10, 60) : -Infinity;
  for (let back = Math.floor(hours / step); back >= 0; back--) {
    const t = back === 0 ? 0 : -(back + 0.02 * random()) * step;
    const value = shape(t) + noise * normal();
    if (t < gap && t > gap - 4) continue;
    series.times.push(Date.UTC(2026, 2, 1) + Math.round(t * HOUR));
    series.values.push(isWhole ? Math.ceil(value) : value);
  }
  if (KINDS[kind] === undefined) return series;
  let truth = 0;
  while (shape(truth) < 100) truth += 0.02;
  return { ...series, truth };
}
