import type { Format } from '../../../src/model/config.ts';
import { seriesKey } from '../../../src/model/result.ts';
import { type Output, readOutput } from '../../../src/probes/formats/read.ts';

export function read(format: Format, stdout: string | Buffer, more: Partial<Output> = {}) {
  const defaults = { cut: false, exitCode: 0, program: '/kit/probe.sh', maxSamples: 10_000 };
  return readOutput({ ...defaults, format, stdout: Buffer.from(stdout), ...more });
}

/** A reading that must succeed, with its samples as a map from series to value and its warnings as text. */
export function reading(format: Format, stdout: string | Buffer, more: Partial<Output> = {}) {
  const answer = read(format, stdout, more);
  if (answer.kind === 'failed') throw new Error(`failed as ${answer.format}: ${answer.error?.message}`);
  const { samples = [], warnings = [] } = answer.reading;
  return {
    ...answer.reading,
    format: answer.format,
    values: Object.fromEntries(samples.map((sample) => [seriesKey(sample), sample.value])),
    warned: warnings.map(({ message }) => message),
  };
}
