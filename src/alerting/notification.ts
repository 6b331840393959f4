import { type AlertChange, bySeries, type ProbeAlerts, type ProbeRef } from '../model/alert.ts';
import { type Repair, type Result, type Status, seriesKey, worst } from '../model/result.ts';

const MAX_RESULT_LENGTH = 128 * 1024;
const FINDINGS_KEPT = 20;

/** One message to one channel. It is plain JSON, and holds nothing of the channel's settings. */
export interface Notification {
  /** The same at each try, so that a receiver can recognise a duplicate. */
  id: string;
  kind: 'change' | 'reminder' | 'test' | 'acknowledgement';
  /** When it was made, in UTC. */
  time: string;
  /** The result behind its first change. */
  result: Result;
  /** The worst first. `previous` is what the channel was last notified of, so in a reminder it equals `status`. */
  changes: AlertChange[];
  /** How many further changes were left out, because the receiver refused its size. */
  omitted?: number;
  /** The worst of its probe's alerts that stay open, if it resolves others. */
  still_open?: { status: Status; count: number };
  /** The repairs of the probes that it is about. */
  repairs?: (ProbeRef & Repair)[];
  /** From a cortex: the dashboard's page of the incident behind its first change. */
  link?: string;
  /** For a channel with several recipients: those to send it to. It is in no message. */
  recipients?: string[];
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
  const result = resultField(subject, time);
  const [open] = result.findings ?? [];
  const isRecovery = changes[0]?.status === 'ok';
  return {
    id,
    kind,
    time,
    result: JSON.stringify(result).length <= MAX_RESULT_LENGTH ? result : truncated(result, FINDINGS_KEPT),
    changes: changes.map((change) => (change.status === 'ok' ? { ...change, ended: change.ended ?? time } : change)),
    still_open: isRecovery && open ? { status: open.status, count: result.findings?.length ?? 0 } : undefined,
  };
}

/** The next smaller form, for a receiver that refused its size. It keeps the worst changes, and counts the rest. */
export function smaller(notification: Notification): Notification | undefined {
  const { changes, result, omitted = 0 } = notification;
  const kept = Math.ceil(changes.length / 4);
  const bare = truncated(result, 1);
  if (JSON.stringify(bare).length < JSON.stringify(result).length) return { ...notification, result: bare };
  if (kept === changes.length) return undefined;
  return { ...notification, changes: changes.slice(0, kept), omitted: omitted + changes.length - kept };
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
  const own = bySeries(result?.findings ?? []);
  const findings =
    first &&
    alerts.map(
      ({ host: _host, probe: _probe, since: _since, started: _started, flapping: _flapping, ...finding }) =>
        own.get(seriesKey(finding)) ?? finding,
    );
  const base =
    result ?? noRun(first?.since ?? now, 'success', first?.status ?? 'ok', first?.message ?? 'the problem has ended');
  return { ...base, findings };
}

/** A receiver would refuse a body of megabytes. */
function truncated(result: Result, findings: number): Result {
  const { time, host, probe, run_id, outcome, status, message, attempts, duration_ms, error } = result;
  const kept = { time, host, probe, run_id, outcome, status, message, attempts, duration_ms };
  return { ...kept, findings: result.findings?.slice(0, findings), error, truncated: true };
}
