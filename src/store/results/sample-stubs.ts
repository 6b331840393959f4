// A sample whose value has moved to a cortex's metrics_store stays in its block as a stub. It is very small,
// and keeps the name, labels and unit that the engine does not, so that the value can be put back in its place.
import type { MovedSample, Result, Sample } from '../../model/result.ts';

interface Stub extends Sample {
  in_engine?: true;
}

export function isStub(sample: Stub): boolean {
  return sample.in_engine === true;
}

export function stubOf(sample: Sample): Stub {
  return { ...sample, value: 0, in_engine: true };
}

export function withoutValue({ value, in_engine, ...named }: Stub): MovedSample {
  return named;
}

export function withValue(stub: Stub, value: number): Sample {
  const { in_engine, ...sample } = stub;
  return { ...sample, value };
}

/** A result as readers get it, in which no stub can pass for a measured 0. */
export function withStubsApart(result: Result): Result {
  const { samples, ...rest } = result;
  if (!Array.isArray(samples) || !samples.some((sample) => sample && isStub(sample))) return result;
  const held = samples.filter((sample) => !isStub(sample));
  return {
    ...rest,
    ...(held.length > 0 && { samples: held }),
    moved_samples: samples.filter(isStub).map(withoutValue),
  };
}
