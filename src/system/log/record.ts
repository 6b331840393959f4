import type { LogLevel } from '../../model/config.ts';
import type { ErrorKind, ErrorReason, Outcome, Sample, StackFrame, Status } from '../../model/result.ts';
import type { EventName } from './events.ts';

/** What a record can be found by. The names are the JSON keys, and in upper case the journal's fields. */
export interface Fields {
  probe?: string;
  outcome?: Outcome;
  status?: Status;
  previous_status?: Status;
  series?: string;
  run_id?: string;
  attempt?: number;
  duration_ms?: number;
  error_kind?: ErrorKind;
  error_reason?: ErrorReason;
  exit_code?: number;
  signal?: string;
  stderr?: string;
  stack?: string | StackFrame[];
  channel?: string;
  target_host?: string;
  /** Left out of the journal. */
  samples?: Sample[];
  /** These three are CODE_FILE, CODE_LINE and CODE_FUNC in the journal. */
  file?: string;
  line?: number;
  function?: string;
}

export interface LogRecord {
  level: LogLevel;
  event: EventName;
  message: string;
  fields: Fields;
}

/** The syslog priority of each level. */
export const PRIORITIES: Record<LogLevel, number> = { debug: 7, info: 6, notice: 5, warning: 4, err: 3, crit: 2 };

/** A place that records go. It never throws, and `write` never waits for a reader. */
export interface Sink {
  /** `json` is the record as pino wrote it, with its line end. */
  write(record: LogRecord, json: string): void;
  flush(): void;
  close(): void;
}

/** How a sink reports that it is failing, or has recovered. */
export type SinkReport = (event: 'log_failing' | 'log_recovered', message: string) => void;

export function lostRecords(count: number): string {
  if (count === 0) return 'no record was lost';
  return count === 1 ? '1 record was lost' : `${count} records were lost`;
}
