import { DAY, HOUR, MINUTE } from '../../base/text/quantity.ts';

/** Oldest first. Times are epoch milliseconds. */
export interface Timeline {
  times: readonly number[];
  values: readonly number[];
}

const LOOK_BACK_MS = 28 * DAY;
/** A series with few samples is followed further back, to have this many. */
const WANTED_SAMPLES = 60;
/** Past a day, the steps are multiples of those of the store's block outlines, so either source gives the same samples. */
const STEPS = [
  { ageMs: 3 * HOUR, stepMs: MINUTE },
  { ageMs: DAY, stepMs: 5 * MINUTE },
  { ageMs: 7 * DAY, stepMs: 30 * MINUTE },
  { ageMs: Infinity, stepMs: HOUR },
] as const;

/** How much history a forecast uses, for a probe that runs this often. */
export function lookBackMs(everyMs: number): number {
  return Math.max(LOOK_BACK_MS, WANTED_SAMPLES * everyMs);
}

/** The spacing of the samples of this age. */
export function stepAt(age: number): number {
  return (STEPS.find(({ ageMs }) => age <= ageMs) ?? STEPS[3]).stepMs;
}

/**
 * The samples that a forecast uses: the last one, and the first of each step before it. The agent, the command and the
 * charts all thin a series here, so that they fit the same points.
 */
export function thin({ times, values }: Timeline): { times: number[]; values: number[] } {
  const kept = { times: [] as number[], values: [] as number[] };
  const end = times.at(-1) ?? 0;
  let next = Math.min(end - LOOK_BACK_MS, times.at(-WANTED_SAMPLES) ?? -Infinity);
  for (let index = 0; index < times.length; index++) {
    const time = times[index] as number;
    if (time < next && index < times.length - 1) continue;
    kept.times.push(time);
    kept.values.push(values[index] as number);
    const stepMs = stepAt(end - time);
    next = (Math.floor(time / stepMs) + 1) * stepMs;
  }
  return kept;
}
