/** The record of one run, as it appears in `--json` output, the store and the protocol. Empty fields are left out. */
export interface Result {
  /** When the run started, in UTC. */
  time: string;
  host: string;
  probe: string;
  run_id: string;
  outcome: Outcome;
  status: Status;
  /** The status that the run itself found, while `for:` is holding it back. */
  observed?: Status;
  message: string;
  attempts: number;
  duration_ms: number;
  samples?: Sample[];
  /** On a cortex: the samples whose values are in its metrics_store, and have not been fetched from there. */
  moved_samples?: MovedSample[];
  /** Each series whose status is not `ok`, the worst first. */
  findings?: Finding[];
  /** On a cortex: how many further findings were left out because of the result's size. */
  omitted_findings?: number;
  /** A document, such as an inventory. */
  report?: Report;
  /** How `report` differs from the probe's previous one. */
  changes?: ReportChange[];
  /** The HELP and TYPE lines of Prometheus output. Always present for that format, and never for another. */
  prometheus?: Record<string, MetricFamily>;
  /** The named steps of a script that uses the shell library. */
  steps?: Step[];
  warnings?: Warning[];
  error?: RunError;
  /** Why each attempt before the last one failed. */
  earlier_attempts?: EarlierAttempt[];
  /** How long the last attempt took, if there were earlier ones. */
  last_attempt_ms?: number;
  /** The output passed a limit, and its end was dropped. */
  truncated?: true;
  /** It is a job's result. Each one sets the job's status, also if it was skipped or interrupted. */
  job?: true;
  /** What was gathered when a problem began. It is kept with the incident. */
  evidence?: Evidence[];
  /** A repair that was tried before this run. */
  repair?: Repair;
}

export interface Evidence {
  title: string;
  lines: string[];
  /** What could not be seen, and why. */
  note?: string;
}

/** How the title of a unit's journal lines starts. */
export const JOURNAL_TITLE = 'Journal of';

export interface Repair {
  job: string;
  message: string;
  /** Absent while the repair is under way. */
  helped?: boolean;
  /** When it began, in UTC. All the results of one repair have the same. */
  started?: string;
  /** The worst finding of the run that called for it, with its `since`. */
  problem?: Finding;
}

/** Whether the run worked. */
export type Outcome = 'success' | 'failure' | 'skipped' | 'interrupted';

/** What a run found, from best to worst. */
export const STATUSES = ['ok', 'warn', 'unknown', 'crit'] as const;
export type Status = (typeof STATUSES)[number];

export type Labels = Record<string, string>;

/** What names a series within a probe. With neither field it stands for the probe as a whole. */
export interface Series {
  name?: string;
  labels?: Labels;
}

export interface Sample extends Series {
  name: string;
  /** Always finite. */
  value: number;
  unit?: string;
}

export type MovedSample = Omit<Sample, 'value'>;

export interface Finding extends Series {
  status: Status;
  message: string;
  /** The time of the run that gave it this status, if that was an earlier one. */
  since?: string;
  /** The time of the first run that did not find it `ok`, if that was earlier still. */
  started?: string;
}

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json | undefined };
export type Report = { [key: string]: Json | undefined };

export interface ReportChange {
  path: string;
  before?: Json;
  after?: Json;
}

export interface MetricFamily {
  type?: string;
  help?: string;
}

export interface Step {
  name: string;
  status: 'OK' | 'FAILED';
  exit_code?: number;
}

export interface Warning {
  message: string;
  file?: string;
  line?: number;
  command?: string;
  exit_code?: number;
}

/** The kinds of error that may go away on another attempt. */
const RETRYABLE_ERRORS = ['exit', 'signal', 'timeout', 'out_of_memory', 'bad_output', 'unreachable'] as const;

export type ErrorKind =
  | (typeof RETRYABLE_ERRORS)[number]
  | 'not_found'
  | 'not_executable'
  | 'bad_interpreter'
  | 'missing_dependency'
  | 'internal';

/** What went wrong on the way to a remote host, or with its file, more exactly than the kind says. */
export type ErrorReason =
  | 'host_key_unknown'
  | 'host_key_changed'
  | 'login_refused'
  | 'name_unknown'
  | 'host_down'
  | 'connection_lost'
  | 'ssh_unusable'
  | 'no_shell'
  | 'file_missing'
  | 'file_unreadable'
  | 'file_stale'
  | 'file_too_large';

export interface RunError {
  kind: ErrorKind;
  reason?: ErrorReason;
  message: string;
  exit_code?: number;
  signal?: string;
  /** The end of what the program wrote to stderr. Where text output is kept, it has stdout too, in order. */
  stderr?: string;
  file?: string;
  line?: number;
  function?: string;
  command?: string;
  /** The calls that led to the failing line, innermost first. */
  stack?: StackFrame[];
}

export interface StackFrame {
  file: string;
  line: number;
  function: string;
}

export interface EarlierAttempt {
  kind: ErrorKind;
  message: string;
  duration_ms: number;
  /** Only the first ten attempts keep theirs. */
  stderr?: string;
}

/** False for a probe's interrupted run, and for one that was skipped because the previous run was still going. */
export function setsStatus({ outcome, attempts, job }: Result): boolean {
  return job === true || (outcome !== 'interrupted' && !(outcome === 'skipped' && attempts === 0));
}

export function isRetryable(kind: ErrorKind): boolean {
  return (RETRYABLE_ERRORS as readonly ErrorKind[]).includes(kind);
}

export function severity(status: Status): number {
  return STATUSES.indexOf(status);
}

export function worst(a: Status, b: Status): Status {
  return severity(b) > severity(a) ? b : a;
}

/** A series as conditions write it, such as `used_percent{mount="/var"}`. Equal series give equal keys. */
export function seriesKey({ name = '', labels }: Series): string {
  if (labels === undefined) return name;
  const pairs = Object.keys(labels)
    .sort()
    .map((label) => `${label}=${JSON.stringify(labels[label])}`);
  return pairs.length === 0 ? name : `${name}{${pairs.join(',')}}`;
}

/** The state of a series that is not `ok`, or has a change pending under `for:`. Any other series is `ok`. */
export interface SeriesState extends Finding {
  /** The statuses seen in a row that are all worse, or all better, than `status`. Under `N of M`, the last M. */
  pending?: Status[];
}
