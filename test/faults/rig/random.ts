import fc from 'fast-check';

export const SEED = Number(process.env.SEED ?? 20261221);
export const IS_SHORT = process.env.FAULTS === 'short';

/** How often to do something that the full form does `full` times. */
export const rounds = (full: number) => (IS_SHORT ? Math.max(2, Math.round(full / 30)) : full);

/** `count` whole numbers from `min` to `max`, the same ones for the same seed. */
export const randomInts = (count: number, min: number, max: number) =>
  fc.sample(fc.noBias(fc.integer({ min, max })), { seed: SEED, numRuns: count });
