import { type Attempt, failed } from '../../model/attempt.ts';
import type { Labels, Sample } from '../../model/result.ts';
import { MalformedFileError, NotAvailableError } from '../../system/host/host.ts';
import type { Limits, Measure, SampleSpec } from './builtin.ts';

/** Samples with the units of their specs. A value that is undefined or not finite gives none. */
export function samplesOf<Specs extends Record<keyof Specs, SampleSpec>>(
  specs: Specs,
  values: { [Name in keyof Specs]?: number | undefined },
  labels?: Labels,
  into: Sample[] = [],
): Sample[] {
  for (const name in values) {
    const value: number | undefined = values[name];
    if (value === undefined || !Number.isFinite(value)) continue;
    const { unit } = specs[name];
    if (labels === undefined) into.push(unit === undefined ? { name, value } : { name, value, unit });
    else into.push(unit === undefined ? { name, value, labels } : { name, value, unit, labels });
  }
  return into;
}

/** `unmeasured` has the labels of devices that lack a sample, as after a counter's reset. No samples at all cover every series. */
export function measured(samples: Sample[], unmeasured: Labels[] = []): Attempt {
  if (samples.length === 0) return { kind: 'read', reading: { samples, unmeasured: [{}] } };
  return { kind: 'read', reading: unmeasured.length === 0 ? { samples } : { samples, unmeasured } };
}

/** To two decimals. */
export function rounded(value: number): number {
  return Math.round(value * 100) / 100;
}

export function percent(part: number, whole: number): number {
  return rounded((100 * part) / whole);
}

/** Wraps a measurement so that it is skipped if a file that it needs is missing, and fails if one is malformed. */
export function fromHost(measure: Measure): Measure {
  return (limits: Limits) => {
    try {
      const attempt = measure(limits);
      return attempt instanceof Promise ? attempt.catch(explain) : attempt;
    } catch (error) {
      return explain(error);
    }
  };
}

function explain(error: unknown): Attempt {
  if (error instanceof NotAvailableError) return { kind: 'skipped', reason: error.message };
  if (error instanceof MalformedFileError) return failed({ kind: 'bad_output', message: error.message });
  throw error;
}
