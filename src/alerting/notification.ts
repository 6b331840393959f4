import type { AlertChange, ProbeAlerts, ProbeRef } from '../model/alert.ts';
import { type Result, type Status, worst } from '../model/result.ts';

const MAX_RESULT_LENGTH = 128 * 1024;
const FINDINGS_KEPT = 20;

/** One message to one channel. It is plain JSON, and holds nothing of the channel's settings. */
export interface Notification {
  /** The same at each try, so that a receiver can recognise a duplicate. */
  id: string;
  kind: 'change' | 'reminder' | 'test';
  /** When it was made, in UTC. */
  time: string;
  /** The result behind its first change. */
  result: Result;
  /** The worst first. `previous` is what the channel was last notified of, so in a reminder it equals `status`. */
  changes: AlertChange[];
}

/** What a notification is about: a probe's alerts, or only a message, as in a test. */
type Subject = ProbeAlerts | (ProbeRef & { message: string });

export function newNotification(
  kind: Notification['kind'],
  subject: Subject,
  changes: AlertChange[],
  now: number,
): Notification {
  const id = `${now.toString(36)}-${Math.random().toString(36).slice(2, 12)}`;
  const time = new Date(now).toISOString();
  return { id, kind, time, result: truncated(resultField(subject, time)), changes };
}

export function statusOf({ changes }: Notification): Status {
  return changes.reduce<Status>((status, change) => worst(status, change.status), 'ok');
}

/** Receivers rely on every body having the fields of a result, so they are filled in where there was no run. */
function resultField(subject: Subject, now: string): Result {
  const noRun = (time: string, outcome: Result['outcome'], status: Status, message: string): Result => {
    const { host, probe } = subject;
    return { time, host, probe, run_id: 'none', outcome, status, message, attempts: 0, duration_ms: 0 };
  };
  if ('message' in subject) return noRun(now, 'skipped', 'ok', subject.message);
  const { alerts = [], result } = subject;
  const [first] = alerts;
  const findings = first && alerts.map(({ host: _host, probe: _probe, since: _since, ...finding }) => finding);
  const base = result ?? noRun(first?.since ?? now, 'success', first?.status ?? 'ok', first?.message ?? 'all is well');
  return { ...base, findings };
}

/** A receiver would refuse a body of megabytes. */
function truncated(result: Result): Result {
  if (JSON.stringify(result).length <= MAX_RESULT_LENGTH) return result;
  const { time, host, probe, run_id, outcome, status, message, attempts, duration_ms, error } = result;
  const kept = { time, host, probe, run_id, outcome, status, message, attempts, duration_ms };
  return { ...kept, findings: result.findings?.slice(0, FINDINGS_KEPT), error, truncated: true };
}
