import { type Finding, type Result, type Status, worst } from '../model/result.ts';

const MAX_RESULT_LENGTH = 128 * 1024;
const FINDINGS_KEPT = 20;

/** One message to one channel. It is plain JSON, and holds nothing of the channel's settings. */
export interface Notification {
  /** The same at each try, so that a receiver can tell a repeat. */
  id: string;
  kind: 'change' | 'reminder' | 'test';
  /** When it was made, in UTC. */
  time: string;
  /** The result behind its first change. */
  result: Result;
  /** The worst first. In a reminder each has its own status as `previous`. */
  changes: Change[];
}

export interface Change extends Finding {
  host: string;
  probe: string;
  /** What the channel was last told. */
  previous: Status;
  /** When the series took its status, or for a recovery the status that has ended. */
  since: string;
}

export function newNotification(
  kind: Notification['kind'],
  result: Result,
  changes: Change[],
  now: number,
): Notification {
  const id = `${now.toString(36)}-${Math.random().toString(36).slice(2, 12)}`;
  return { id, kind, time: new Date(now).toISOString(), result: portable(result), changes };
}

/** A result for a notification that no run stands behind. */
export function standInResult(host: string, probe: string, message: string, now: number): Result {
  const time = new Date(now).toISOString();
  return { time, host, probe, run_id: 'none', outcome: 'skipped', status: 'ok', message, attempts: 0, duration_ms: 0 };
}

export function statusOf({ changes }: Notification): Status {
  return changes.reduce<Status>((status, change) => worst(status, change.status), 'ok');
}

/** A receiver would refuse a result of megabytes, and the news with it. */
function portable(result: Result): Result {
  if (JSON.stringify(result).length <= MAX_RESULT_LENGTH) return result;
  const { time, host, probe, run_id, outcome, status, message, attempts, duration_ms, error } = result;
  const findings = result.findings?.slice(0, FINDINGS_KEPT);
  return {
    time,
    host,
    probe,
    run_id,
    outcome,
    status,
    message,
    attempts,
    duration_ms,
    findings,
    error,
    truncated: true,
  };
}
