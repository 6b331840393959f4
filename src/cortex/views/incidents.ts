import { SECOND } from '../../base/text/quantity.ts';
import type { Incident, IncidentEvent, TimelineEntry } from '../../model/api/types.ts';
import { INCIDENT_EVENTS, type IncidentRecord } from '../../model/incident.ts';
import type { SqlReader } from '../../store/cortex/sql.ts';
import { readEvents, readEventsOf, type Selection, type StoredEvent } from '../../store/incidents/queries.ts';
import { iso } from '../iso-time.ts';

/** From each end of an incident. */
const EVENTS_SHOWN = 100;

export async function describeIncident(sql: SqlReader, record: IncidentRecord, now: number): Promise<Incident> {
  const { started, ended, ...subject } = record;
  const rank = ({ kind }: StoredEvent): number => (INCIDENT_EVENTS as readonly string[]).indexOf(kind);
  const stored = (await readEventsOf(sql, record)).sort((a, b) => a.time - b.time || rank(a) - rank(b));
  const events = stored.flatMap(({ time, kind, message, status, run_id, channel, by }): IncidentEvent[] => {
    const known = INCIDENT_EVENTS.find((each) => each === kind);
    return known ? [{ time: iso(time), kind: known, message, status, run_id, channel, by }] : [];
  });
  const omitted = events.splice(EVENTS_SHOWN, Math.max(0, events.length - 2 * EVENTS_SHOWN)).length;
  return {
    ...subject,
    started: iso(started),
    ended: ended === undefined ? undefined : iso(ended),
    duration_seconds: Math.max(0, (ended ?? now) - started) / SECOND,
    // A dependency that went down after the alert was notified did not cause it.
    cause: stored.find(({ kind, status }) => kind === 'cause' || (kind === 'notified' && status === 'crit'))?.cause,
    acknowledged_by: stored.findLast(({ kind }) => kind === 'acknowledged' || kind === 'unacknowledged')?.by,
    evidence: stored.find(({ kind }) => kind === 'evidence')?.evidence,
    events,
    omitted_events: omitted || undefined,
  };
}

/** Newest first. Each kind is read in the order of its index, and they are merged here. */
export async function* readTimeline(
  sql: SqlReader,
  kinds: readonly TimelineEntry['kind'][],
  selection: Selection,
): AsyncGenerator<StoredEvent> {
  const lists = await Promise.all(
    [...new Set(kinds)].map(async (kind) => {
      const rest = readEvents(sql, kind, selection);
      return { rest, first: (await rest.next()).value as StoredEvent | undefined };
    }),
  );
  const isLater = (a: StoredEvent, b: StoredEvent | undefined): boolean =>
    b === undefined || a.time > b.time || (a.time === b.time && a.id > b.id);
  for (;;) {
    let newest: (typeof lists)[number] | undefined;
    for (const list of lists) if (list.first && isLater(list.first, newest?.first)) newest = list;
    if (newest?.first === undefined) return;
    yield newest.first;
    newest.first = (await newest.rest.next()).value;
  }
}

export function timelineEntry(event: StoredEvent): TimelineEntry {
  const { time, host, probe, status, message, incident, run_id, probes } = event;
  const kind = event.kind as TimelineEntry['kind'];
  return { time: iso(time), host, kind, probe: probe || undefined, status, message, incident, run_id, probes };
}
