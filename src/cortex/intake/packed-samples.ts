// A cortex keeps the current result of every probe, and reads few of their samples. As objects these would be most of
// its memory, and of its garbage collector's work, so it keeps their values and a pattern that hosts share.
import type { Result, Sample } from '../../model/result.ts';
import { SamplePattern } from '../../store/blocks/sample-pattern.ts';

/** Past this many characters, the patterns that are known so far are no longer shared with new results. */
const MAX_SHARED_LENGTH = 16 * 1024 * 1024;
const PACKED = Symbol('packed samples');

interface Packed {
  pattern: SamplePattern;
  values: number[];
  samples?: Sample[];
}

type Holder = Result & { [PACKED]?: Packed };

const SAMPLES: PropertyDescriptor = {
  enumerable: true,
  get(this: Required<Holder>): Sample[] {
    const packed = this[PACKED];
    packed.samples ??= packed.pattern.samplesWith(packed.values);
    return packed.samples;
  },
};

const shared = { patterns: new Map<string, SamplePattern | undefined>(), length: 0 };

/** A result like any other, except that its `samples` are made when they are first read. */
export function withPackedSamples({ samples: _, ...rest }: Result, pattern: SamplePattern, values: number[]): Result {
  const packed: Packed = { pattern, values, samples: undefined };
  return Object.defineProperty(Object.defineProperty(rest, 'samples', SAMPLES), PACKED, { value: packed });
}

/** The same result, with its samples packed if they can be. It must have been checked. */
export function packSamples(result: Result): Result {
  if (patternOf(result) !== undefined || !result.samples?.length) return result;
  const text = SamplePattern.textOf(result.samples);
  if (!shared.patterns.has(text)) {
    if (shared.length > MAX_SHARED_LENGTH) Object.assign(shared, { patterns: new Map(), length: 0 });
    shared.patterns.set(text, SamplePattern.of(result.samples, text));
    shared.length += text.length;
  }
  const pattern = shared.patterns.get(text);
  const values = result.samples.map(({ value }) => value);
  return pattern === undefined ? result : withPackedSamples(result, pattern, values);
}

export function patternOf(result: Holder | undefined): SamplePattern | undefined {
  return result?.[PACKED]?.pattern;
}

/** It does not unpack them. */
export function hasSample(result: Holder, name: string): boolean {
  return patternOf(result)?.names.has(name) ?? result.samples?.some((sample) => sample.name === name) ?? false;
}

/** It does not unpack them. */
export function countSamples(result: Holder | undefined): number {
  return (result?.[PACKED]?.values ?? result?.samples)?.length ?? 0;
}
