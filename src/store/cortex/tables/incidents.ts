import { DAY } from '../../../base/text/quantity.ts';
import { INCIDENT_RETENTION_MS } from '../../../model/config.ts';
import type { Statement } from '../sql.ts';
import { defineTables, type Tables } from './define.ts';

/** The `ended` of an open incident. Unlike NULL, it lets one index find all that overlap a range. */
export const STILL_OPEN = 8e15;
/** Spans are cut at multiples of this, so that a month's lie together in the table. It is part of the stored format. */
export const BUCKET_MS: number = 32 * DAY;

/** An agent has these tables too. Times are epoch milliseconds. */
export const incidentTables: Tables = defineTables({
  name: 'incidents',
  place: 'history',
  tables: ['incidents', 'events', 'spans'],
  migrations: [
    `
  CREATE TABLE incidents (
    id TEXT PRIMARY KEY,
    host TEXT NOT NULL,
    probe TEXT NOT NULL,
    series TEXT NOT NULL,         -- JSON, with its name and labels
    severity INTEGER NOT NULL,    -- 1 is warn, 2 unknown and 3 crit
    message TEXT NOT NULL,
    started INTEGER NOT NULL,
    ended INTEGER NOT NULL
  ) WITHOUT ROWID;
  CREATE INDEX incidents_by_start ON incidents (started, id);
  CREATE INDEX incidents_by_end ON incidents (ended, started, host, probe);
  CREATE INDEX incidents_by_probe ON incidents (host, probe, started, ended);

  CREATE TABLE events (
    host TEXT NOT NULL,
    probe TEXT NOT NULL,          -- empty for an event of the host
    during INTEGER NOT NULL,      -- it belongs to the incidents of the probe that were open at this time
    id TEXT NOT NULL,
    time INTEGER NOT NULL,
    kind TEXT NOT NULL,
    detail TEXT NOT NULL,         -- JSON
    PRIMARY KEY (host, probe, during, id)
  ) WITHOUT ROWID;
  CREATE INDEX events_by_kind ON events (kind, time, id);

  CREATE TABLE spans (
    bucket INTEGER NOT NULL,
    host TEXT NOT NULL,
    probe TEXT NOT NULL,          -- empty where the state is stopped
    started INTEGER NOT NULL,
    ended INTEGER NOT NULL,
    state TEXT NOT NULL,          -- up, down or stopped
    PRIMARY KEY (bucket, host, probe, started)
  ) WITHOUT ROWID;
  `,
  ],
  expire: ({ ageMs, incidentsMs = INCIDENT_RETENTION_MS }, now) => expireIncidents(now - incidentsMs, now - ageMs),
});

const EXPIRING_KINDS = `'opened', 'status', 'resolved', 'removed', 'notified', 'not_notified', 'acknowledged', 'cause',
  'unacknowledged', 'silenced', 'flapping', 'repair', 'evidence', 'job', 'kit', 'deploy', 'reboot', 'restart', 'inventory'`;

/** A job's runs leave the timeline with their results. An incident keeps all its events for as long as it is kept. */
export function expireIncidents(cutoff: number, resultsCutoff: number): Statement[] {
  const at = (sql: string, time: number): Statement => ({ sql, values: [Math.floor(Math.max(0, time))] });
  return [
    at('DELETE FROM incidents WHERE ended < ?', cutoff),
    at("DELETE FROM events WHERE kind = 'job' AND time < ?", resultsCutoff),
    at(
      `DELETE FROM events WHERE kind IN (${EXPIRING_KINDS}) AND time < ? AND NOT EXISTS (SELECT 1 FROM incidents AS i
        WHERE i.host = events.host AND i.probe = events.probe AND i.started <= events.during AND i.ended >= events.during)`,
      cutoff,
    ),
    at('DELETE FROM spans WHERE bucket < ?', cutoff / BUCKET_MS),
  ];
}
