import type { Report, Sample, Status } from './result.ts';

/** What a program prints for `format: result`, and what a probe module returns. */
export interface ProbeOutput {
  /** `ok` if it is left out. Thresholds can only make it worse. */
  status?: Status;
  message?: string;
  samples?: Sample[];
  report?: Report;
}

/** The default export of a `.ts` or `.mjs` file in a schedule folder. It is called with the probe's `args`. */
export type ProbeModule = (...args: string[]) => ProbeOutput | Promise<ProbeOutput>;
