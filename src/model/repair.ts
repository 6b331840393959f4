import { DAY } from '../base/text/quantity.ts';

export const LONGEST_PER_MS: number = 366 * DAY;

/** A probe's `repair:`. */
export interface RepairSettings {
  job: string;
  /** The job is started at most this many times in any `perMs`. */
  atMost: number;
  perMs: number;
}
