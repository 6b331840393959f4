import type { Timing } from '../../model/config.ts';
import type { Result } from '../../model/result.ts';

/** The hosts of an agent or a cortex as they are at `now`. It is read lazily, over several turns of the loop. */
export type MetricsSource = (now: number) => Iterable<HostSnapshot>;

export interface HostSnapshot {
  name: string;
  /** Absent for a host that has no agent of its own. */
  isUp?: boolean;
  /** The enabled probes. */
  probes: ProbeSnapshot[];
}

export interface ProbeSnapshot {
  name: string;
  /** The built-in behind it, where that is known. */
  type?: string;
  timing: Timing;
  result?: Result;
  /** A newer result is overdue, or its host is silent. */
  isStale: boolean;
  lastSuccess?: number;
}
