import type { Finding, Labels, Result, RunError, Sample } from './result.ts';

/** What a probe saw. The runner adds thresholds, timing and the rest of a result. */
export interface Reading
  extends Pick<Result, 'samples' | 'report' | 'prometheus' | 'steps' | 'warnings' | 'truncated'> {
  /** The probe's own message. Without one, the result's message lists the samples. */
  message?: string;
  /** Statuses that the probe set itself, as from a Nagios exit code or a hung mount. */
  findings?: Finding[];
  /** What gave no sample, or is missing from a sum, because it could not be read. */
  unread?: Unread[];
  /** The labels of what is still there and gave no reading, such as a sensor. Its series keep their status. */
  unmeasured?: Labels[];
  /** Names of findings that this run did check, also for what is in `unmeasured`. */
  checked?: string[];
  /** Later values of a series that was printed twice. They are not stored, but thresholds apply to them. */
  repeated?: Sample[];
  /** The script stated its status, as a Nagios plugin does, so it need not give samples. */
  hasOwnStatus?: true;
  /** Processes that the script left at work were ended. */
  endedChildren?: true;
}

export interface Unread {
  /** The sample's name, or the start of the line if that is not known. A built-in lists the sums that may be too low. */
  text: string;
  reason: string;
  /** The format has this way to say "no value now", as Prometheus has NaN. */
  isAllowed?: true;
  /** It is a whole line that could not be read, so it may stand in place of any series. */
  isLine?: true;
}

/** How one attempt ended, for built-ins and scripts alike. */
export type Attempt =
  | { kind: 'read'; reading: Reading }
  /** The probe worked and its target is down. This is retried, and then it is a success with status `crit`. */
  | { kind: 'down'; message: string; reading?: Reading }
  /** The probe does not apply to this host. */
  | { kind: 'skipped'; reason: string }
  | {
      kind: 'failed';
      error: RunError;
      reading?: Pick<Reading, 'samples' | 'steps' | 'warnings' | 'truncated'>;
    };

export function failed(error: RunError): Attempt {
  return { kind: 'failed', error };
}
