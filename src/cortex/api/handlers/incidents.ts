import { shorten } from '../../../base/text/printable.ts';
import type { ListColumns } from '../../../model/api/list.ts';
import { readOpenRange } from '../../../model/api/time-range.ts';
import type {
  AvailabilityQuery,
  AvailabilityRow,
  HostFilter,
  incidentRoutes,
  Page,
  Paging,
  Period,
  RowSearch,
} from '../../../model/api/types.ts';
import { type ReportRange, reportRange } from '../../../model/availability.ts';
import { TIMELINE_KINDS } from '../../../model/incident.ts';
import { isTimeZone } from '../../../model/schedule/schedule.ts';
import { type Position, readIncident, readIncidents, type Selection } from '../../../store/incidents/queries.ts';
import { Refused } from '../../refusal.ts';
import {
  availabilityCsv,
  availabilityDays,
  availabilityRow,
  gatherAvailability,
  type ProbeAvailability,
} from '../../views/availability.ts';
import { probeNamed, selectHosts, type ViewContext } from '../../views/context.ts';
import { describeIncident, readTimeline, timelineEntry } from '../../views/incidents.ts';
import { eventText, incidentText, matching, storedWords } from '../history-search.ts';
import { DEFAULT_LIMIT, listOf, selectRows } from '../paging.ts';
import type { Handlers } from '../serve.ts';

const AVAILABILITY_COLUMNS: ListColumns<AvailabilityRow> = {
  host: (row) => row.host,
  probe: (row) => row.probe,
  available: (row) => row.available_percent,
  down: (row) => row.down_seconds,
  unknown: (row) => row.unknown_seconds,
  maintenance: (row) => row.maintenance_seconds,
  incidents: (row) => row.incidents,
};

type HistoryQuery = HostFilter & Paging & Period & Pick<RowSearch, 'search'> & { probe?: string };

export function incidentHandlers(context: ViewContext): Handlers<keyof typeof incidentRoutes> {
  const { sql } = context;
  return {
    'GET /incidents': async ({ query, now }) => {
      const isOpen = query.state && query.state === 'open';
      const records = readIncidents(sql, { ...selectionOf(query, now), status: query.status, isOpen });
      const page = await takePage(context, matching(records, incidentText, query.search), query, ({ started, id }) => [
        started,
        id,
      ]);
      const items = [];
      for (const record of page.items) items.push(await describeIncident(sql, record, now));
      return { ...page, items };
    },
    'GET /incidents/:id': async ({ params, now }) => {
      const record = await readIncident(sql, params.id);
      if (record !== undefined) return describeIncident(sql, record, now);
      throw new Refused(404, "there is no such incident; it may have expired, or still be in its host's backlog");
    },
    'GET /timeline': async ({ query, now }) => {
      const events = readTimeline(sql, kindsOf(query.kind), selectionOf(query, now));
      const page = await takePage(context, matching(events, eventText, query.search), query, ({ time, id }) => [
        time,
        id,
      ]);
      return { ...page, items: page.items.map(timelineEntry) };
    },
    'GET /availability': async ({ query, now }) => {
      const { rows, range, month } = await report(context, query, now);
      const page = listOf([...rows.keys()], AVAILABILITY_COLUMNS, query);
      const items = page.items.map((row) => {
        const gathered = month === undefined ? undefined : rows.get(row);
        return { ...row, days: gathered && availabilityDays(gathered, range, query.timezone) };
      });
      return {
        ...page,
        items,
        month,
        since: new Date(range[0]).toISOString(),
        until: new Date(range[1]).toISOString(),
      };
    },
    'GET /availability.csv': async ({ query, now, http }) => {
      const { rows, month } = await report(context, query, now);
      const lines = availabilityCsv(selectRows([...rows.keys()], AVAILABILITY_COLUMNS, query));
      http.header('content-disposition', `attachment; filename="availability${month ? `-${month}` : ''}.csv"`);
      // The byte order mark makes spreadsheets read it as UTF-8.
      return `\uFEFF${lines.join('\r\n')}\r\n`;
    },
  };
}

async function report(
  context: ViewContext,
  query: AvailabilityQuery & HostFilter,
  now: number,
): Promise<ReportRange & { rows: Map<AvailabilityRow, ProbeAvailability> }> {
  const { month, timezone } = query;
  if (timezone !== undefined && !isTimeZone(timezone))
    throw new Refused(400, 'timezone: must be a zone such as Europe/Paris');
  const chosen = reportRange({ month, ...rangeOf(query, now) }, timezone, now);
  if (typeof chosen === 'string') throw new Refused(400, chosen);
  const { sql, fleet, state } = context;
  const source = { sql, state: state(), isCortex: context.isCortex, host: (name: string) => fleet.host(name) };
  const request = { hosts: selectHosts(context, query, true), probes: probesOf(query.probe), range: chosen.range, now };
  const gathered = await gatherAvailability(source, request);
  return { ...chosen, rows: new Map(gathered.map((each) => [availabilityRow(each, chosen.range), each])) };
}

function rangeOf(period: Period, now: number): Pick<Selection, 'since' | 'until'> {
  const range = readOpenRange(period, now);
  if ('error' in range) throw new Refused(400, range.error);
  return range;
}

function probesOf(names: string | undefined): string[] | undefined {
  return names?.split(',').map(probeNamed);
}

function kindsOf(names: string | undefined): readonly (typeof TIMELINE_KINDS)[number][] {
  return (
    names?.split(',').map((name) => {
      const kind = TIMELINE_KINDS.find((each) => each === name);
      if (kind !== undefined) return kind;
      throw new Refused(400, `kind: "${shorten(name, 64)}" is not one of ${TIMELINE_KINDS.join(', ')}`);
    }) ?? TIMELINE_KINDS
  );
}

function selectionOf(query: HistoryQuery, now: number): Selection {
  const { host, probe, search = '', cursor } = query;
  const [, time, id] = /^(\d{1,15})\.([\da-f]{16})$/.exec(cursor ?? '') ?? [];
  if (cursor !== undefined && id === undefined) throw new Refused(400, 'cursor: must be the "next" of an earlier page');
  return {
    ...rangeOf(query, now),
    host: host?.toLowerCase(),
    probes: probesOf(probe),
    words: storedWords(search),
    before: id === undefined ? undefined : [Number(time), id],
  };
}

/** Groups are not stored with the rows, so the hosts' present ones apply. */
async function takePage<Row extends { host: string }>(
  context: ViewContext,
  rows: AsyncIterable<Row>,
  query: HistoryQuery,
  positionOf: (row: Row) => Position,
): Promise<Page<Row>> {
  const { q, group, limit = DEFAULT_LIMIT } = query;
  const hosts =
    (q ?? group) === undefined ? undefined : new Set(selectHosts(context, query, true).map(({ name }) => name));
  const items: Row[] = [];
  if (hosts?.size === 0) return { items };
  for await (const row of rows) {
    if (hosts?.has(row.host) === false) continue;
    const last = items[limit - 1];
    if (last !== undefined) return { items, next: positionOf(last).join('.') };
    items.push(row);
  }
  return { items };
}
