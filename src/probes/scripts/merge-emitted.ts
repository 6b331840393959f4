import type { Reading } from '../../model/attempt.ts';
import { type Sample, seriesKey } from '../../model/result.ts';
import type { SideChannel } from './side-channel.ts';

/** What a script printed, together with the samples and the status that it gave through the shell library. */
export function mergeEmitted(printed: Reading, { samples, status }: SideChannel, maxSamples: number): Reading {
  const reading = { ...printed };
  if (samples.length > 0) {
    const all = distinct([...(printed.samples ?? []), ...samples]);
    reading.samples = all.slice(0, maxSamples);
    if (all.length > maxSamples) {
      reading.truncated = true;
      const message = `the script gave more than ${maxSamples} samples, and the rest were dropped`;
      reading.warnings = [...(printed.warnings ?? []), { message }];
    }
  }
  if (status === undefined) return reading;
  if (status.message !== '') reading.message = status.message;
  if (status.status !== 'ok') {
    const message = reading.message || `the script reported ${status.status}`;
    reading.findings = [...(printed.findings ?? []), { ...status, message }];
  }
  return reading;
}

/** A series has one value in a result: the last that it was given. */
function distinct(samples: Sample[]): Sample[] {
  return [...new Map(samples.map((sample) => [seriesKey(sample), sample])).values()];
}
