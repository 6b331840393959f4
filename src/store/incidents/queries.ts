// The reads of incidents, events and spans, in SQL that runs on SQLite and on PostgreSQL.
import type { Interval } from '../../model/availability.ts';
import type { EventKind, IncidentRecord } from '../../model/incident.ts';
import { STATUSES, type Status, seriesKey, severity } from '../../model/result.ts';
import type { SqlReader, SqlValue } from '../cortex/sql.ts';
import { BUCKET_MS, STILL_OPEN } from '../cortex/tables/incidents.ts';
import type { EventRecord } from './statements.ts';

const PAGE_ROWS = 250;
/** Of one probe within one incident, from each end. */
const EVENTS_READ = 1000;

/** Where a list that is newest first has got to. */
export type Position = [time: number, id: string];

export interface Selection {
  host?: string;
  probes?: readonly string[];
  since?: number;
  until?: number;
  /** Each must be in the row's host, probe or text. */
  words?: readonly string[];
  before?: Position;
}

type Clause = [sql: string, ...values: SqlValue[]] | false | undefined;

function where(clauses: Clause[]): [sql: string, ...values: SqlValue[]] {
  const given = clauses.filter((clause) => typeof clause === 'object');
  return [given.map(([sql]) => sql).join(' AND ') || '1 = 1', ...given.flatMap(([, ...values]) => values)];
}

function oneOf(column: string, values: readonly string[] | undefined): Clause {
  return values && [`${column} IN (${values.map(() => '?').join(', ')})`, ...values];
}

function ofSubject({ host, probes }: Selection): Clause[] {
  return [host !== undefined && ['host = ?', host], oneOf('probe', probes)];
}

function withWords(text: string, { words = [] }: Selection): Clause[] {
  const sql = `lower(host || ' ' || probe || ' ' || ${text}) LIKE lower(?) ESCAPE '!'`;
  return words.map((word) => [sql, `%${word.replace(/[!%_]/g, '!$&')}%`]);
}

/** Reads a page at a time, so that a caller can stop when it has enough. */
async function* newestFirst<Row extends { id: string } & Record<Column, number>, Column extends string>(
  sql: SqlReader,
  table: string,
  column: Column,
  clauses: Clause[],
  start: Position | undefined,
): AsyncGenerator<Row> {
  for (let before = start; ; ) {
    const [condition, ...values] = where([...clauses, before && [`(${column}, id) < (?, ?)`, ...before]]);
    const order = `ORDER BY ${column} DESC, id DESC LIMIT ${PAGE_ROWS}`;
    const rows = await sql.all<Row>(`SELECT * FROM ${table} WHERE ${condition} ${order}`, ...values);
    yield* rows;
    const last = rows[PAGE_ROWS - 1];
    if (last === undefined) return;
    before = [last[column], last.id];
  }
}

type IncidentRow = Record<'id' | 'host' | 'probe' | 'series' | 'message', string> &
  Record<'severity' | 'started' | 'ended', number>;

function incidentOf({ id, host, probe, series, severity, message, started, ended }: IncidentRow): IncidentRecord {
  const status = STATUSES[severity] ?? 'unknown';
  return {
    id,
    host,
    probe,
    ...JSON.parse(series),
    status,
    message,
    started,
    ended: ended === STILL_OPEN ? undefined : ended,
  };
}

/** Those that overlap the selection's range. */
export async function* readIncidents(
  sql: SqlReader,
  selection: Selection & { status?: Status; isOpen?: boolean },
): AsyncGenerator<IncidentRecord> {
  const { since, until, status, isOpen, before } = selection;
  const clauses: Clause[] = [
    ...ofSubject(selection),
    ...withWords("series || ' ' || message", selection),
    since !== undefined && ['ended >= ?', since],
    until !== undefined && ['started <= ?', until],
    status && ['severity = ?', severity(status)],
    isOpen !== undefined && [`ended ${isOpen ? '=' : '<>'} ?`, STILL_OPEN],
  ];
  for await (const row of newestFirst<IncidentRow, 'started'>(sql, 'incidents', 'started', clauses, before))
    yield incidentOf(row);
}

export async function readIncident(sql: SqlReader, id: string): Promise<IncidentRecord | undefined> {
  const row = await sql.get<IncidentRow>('SELECT * FROM incidents WHERE id = ?', id);
  return row && incidentOf(row);
}

type EventRow = Record<'id' | 'host' | 'probe' | 'detail', string> & { kind: EventKind; time: number; during: number };
export type StoredEvent = EventRecord & { id: string };

function eventOf({ id, host, probe, kind, time, during, detail }: EventRow): StoredEvent {
  return { ...JSON.parse(detail), id, host, probe, kind, time, during };
}

/** In no order. */
export async function readEventsOf(sql: SqlReader, incident: IncidentRecord): Promise<StoredEvent[]> {
  const { id, host, probe, started, ended = STILL_OPEN } = incident;
  const read = (order: string): Promise<EventRow[]> =>
    sql.all<EventRow>(
      `SELECT * FROM events WHERE host = ? AND probe = ? AND during >= ? AND during <= ?
        AND kind NOT IN ('job', 'inventory') AND (detail NOT LIKE '%"incident":%' OR detail LIKE ?)
        ORDER BY time ${order} LIMIT ${EVENTS_READ}`,
      ...[host, probe, started, Math.max(started, ended - 1), `%"incident":"${id}"%`],
    );
  const first = await read('ASC');
  const rows = new Map(
    (first.length < EVENTS_READ ? first : first.concat(await read('DESC'))).map((row) => [row.id, row]),
  );
  const key = seriesKey(incident);
  return Array.from(rows.values(), eventOf).filter(({ series = key }) => series === key);
}

/** Newest first. An event of a host itself passes a filter by probe. */
export async function* readEvents(
  sql: SqlReader,
  kind: EventKind,
  { probes, ...selection }: Selection,
): AsyncGenerator<StoredEvent> {
  const { since, until, before } = selection;
  const clauses: Clause[] = [
    ['kind = ?', kind],
    ...ofSubject({ ...selection, probes: probes && ['', ...probes] }),
    ...withWords('detail', selection),
    since !== undefined && ['time >= ?', since],
    until !== undefined && ['time <= ?', until],
  ];
  for await (const row of newestFirst<EventRow, 'time'>(sql, 'events', 'time', clauses, before)) yield eventOf(row);
}

export interface StoredSpans {
  host: string;
  probe: string;
  state: 'up' | 'down' | 'stopped';
  spans: Interval[];
}

/** The spans that have ended. A probe may have several entries, and its host's stops are under the probe name "". */
export async function readSpans(
  sql: SqlReader,
  { host, probes }: Selection,
  [from, to]: Interval,
): Promise<StoredSpans[]> {
  const [condition, ...values] = where([
    ['bucket >= ? AND bucket <= ?', Math.floor(from / BUCKET_MS), Math.floor(to / BUCKET_MS)],
    ['ended > ? AND started < ?', from, to],
    ...ofSubject({ host, probes: probes && ['', ...probes] }),
  ]);
  // One text for each probe is read several times faster than a row for each span.
  const joined = (state: string): string =>
    `string_agg(CASE WHEN state ${state} THEN '[' || started || ',' || ended || ']' END, ',')`;
  const rows = await sql.all<{ host: string; probe: string; down: string | null; other: string | null }>(
    `SELECT host, probe, ${joined("= 'down'")} AS down, ${joined("<> 'down'")} AS other
      FROM spans WHERE ${condition} GROUP BY bucket, host, probe`,
    ...values,
  );
  const found: StoredSpans[] = [];
  for (const { host, probe, down, other } of rows) {
    if (down !== null) found.push({ host, probe, state: 'down', spans: JSON.parse(`[${down}]`) });
    if (other !== null)
      found.push({ host, probe, state: probe === '' ? 'stopped' : 'up', spans: JSON.parse(`[${other}]`) });
  }
  return found;
}

/** How many incidents of each probe overlap a range. */
export function countIncidents(
  sql: SqlReader,
  selection: Selection,
  [from, to]: Interval,
): Promise<{ host: string; probe: string; count: number }[]> {
  const [condition, ...values] = where([['ended > ? AND started < ?', from, to], ...ofSubject(selection)]);
  // The expressions keep SQLite from reading every incident in the order of its host.
  const select = `SELECT host || '' AS host, probe || '' AS probe, CAST(count(*) AS INTEGER) AS count FROM incidents`;
  return sql.all(`${select} WHERE ${condition} GROUP BY 1, 2`, ...values);
}
