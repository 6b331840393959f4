// The writes to the tables of incidents. Each one is safe to repeat. Times are rounded, as PostgreSQL refuses a fraction.
import { shortHash } from '../../base/text/hash.ts';
import { shorten } from '../../base/text/printable.ts';
import type { ProbeRef } from '../../model/alert.ts';
import type { Interval } from '../../model/availability.ts';
import type { EventKind, HostChange, IncidentRecord } from '../../model/incident.ts';
import { type Evidence, type Status, severity } from '../../model/result.ts';
import type { Statement } from '../cortex/sql.ts';
import { BUCKET_MS, STILL_OPEN } from '../cortex/tables/incidents.ts';

export const MAX_MESSAGE_LENGTH = 1000;

export interface EventDetail {
  message: string;
  status?: Status;
  /** The key of the one series that it is about. Without it, it is about the whole probe. */
  series?: string;
  /** The id of the one incident that it is about. */
  incident?: string;
  run_id?: string;
  channel?: string;
  by?: string;
  cause?: string;
  probes?: string[];
  evidence?: Evidence[];
}

export interface EventRecord extends ProbeRef, EventDetail {
  kind: EventKind;
  time: number;
  /** A time inside its incident, if `time` may not be one. */
  during?: number;
}

/** An incident only ever gets worse. */
export function saveIncident({ id, host, probe, name, labels, status, message, started }: IncidentRecord): Statement {
  const series = JSON.stringify({ name, labels });
  return {
    sql: `INSERT INTO incidents (id, host, probe, series, severity, message, started, ended) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
      ON CONFLICT (id) DO UPDATE SET severity = excluded.severity, message = excluded.message
      WHERE excluded.severity > incidents.severity`,
    values: [
      id,
      host,
      probe,
      series,
      severity(status),
      shorten(message, MAX_MESSAGE_LENGTH),
      Math.round(started),
      STILL_OPEN,
    ],
  };
}

export function endIncident(id: string, ended: number): Statement {
  return { sql: 'UPDATE incidents SET ended = ? WHERE id = ?', values: [Math.round(ended), id] };
}

export function saveEvent({ host, probe, kind, time, during = time, ...rest }: EventRecord): Statement {
  const detail = JSON.stringify({ ...rest, message: shorten(rest.message, MAX_MESSAGE_LENGTH) });
  const id = shortHash(`${time} ${host} ${probe} ${kind} ${detail}`);
  return {
    sql: `INSERT INTO events (host, probe, during, id, time, kind, detail) VALUES (?, ?, ?, ?, ?, ?, ?)
      ON CONFLICT (host, probe, during, id) DO NOTHING`,
    values: [host, probe, Math.round(during), id, Math.round(time), kind, detail],
  };
}

export function saveSpan({ host, probe }: ProbeRef, state: 'up' | 'down' | 'stopped', span: Interval): Statement[] {
  const statements: Statement[] = [];
  // A clock that was decades off must not make hundreds of rows.
  for (let start = Math.max(span[0], span[1] - 120 * BUCKET_MS); start < span[1]; ) {
    const bucket = Math.floor(start / BUCKET_MS);
    const end = Math.min(span[1], (bucket + 1) * BUCKET_MS);
    statements.push({
      sql: `INSERT INTO spans (bucket, host, probe, started, ended, state) VALUES (?, ?, ?, ?, ?, ?)
        ON CONFLICT (bucket, host, probe, started) DO UPDATE SET ended = excluded.ended, state = excluded.state`,
      values: [bucket, host, probe, Math.round(start), Math.round(end), state],
    });
    start = end;
  }
  return statements;
}

/** `measuredHosts` are all that the agent measures, since none of them is measured while it is stopped. */
export function saveHostChange(host: string, measuredHosts: Iterable<string>, change: HostChange): Statement[] {
  const { stoppedAt, ...event } = change;
  const stopped = (each: string): Statement[] =>
    stoppedAt === undefined ? [] : saveSpan({ host: each, probe: '' }, 'stopped', [stoppedAt, change.time]);
  return [saveEvent({ host, probe: '', ...event }), ...[...measuredHosts].flatMap(stopped)];
}
