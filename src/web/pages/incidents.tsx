import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { STATUS_LABELS } from '../../model/api/labels.ts';
import type { Incident } from '../../model/api/types.ts';
import { Choice, Filters, useFilter } from '../parts/filters.tsx';
import { seriesText, withLocalTimes, zoneName } from '../parts/format.ts';
import { HistoryTabs, incidentPath, ProbeFilter, RangeFilter, secondsText } from '../parts/incidents.tsx';
import { HostLink } from '../parts/links.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { StatusLabel } from '../parts/status.tsx';
import type { Column } from '../parts/table.tsx';
import { Moment } from '../parts/time.tsx';
import { usePeriod, useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

const STATES = { '': 'Open or ended', open: 'Open', ended: 'Ended' };
const STATUSES = {
  '': 'Any status',
  crit: STATUS_LABELS.crit,
  unknown: STATUS_LABELS.unknown,
  warn: STATUS_LABELS.warn,
};

function Summary({ message, cause, acknowledged_by: by }: Incident): VNode {
  const notes = [cause && `Caused by ${cause}`, by && `Acknowledged by ${by}`].filter(Boolean).join(' · ');
  return (
    <>
      {printable(withLocalTimes(message))}
      {notes !== '' && <div class="muted">{printable(notes)}</div>}
    </>
  );
}

const COLUMNS: Column<Incident>[] = [
  {
    title: 'Incident',
    kind: 'name',
    cell: (incident) => (
      <a class="name" href={incidentPath(incident.id)}>
        {printable(incident.probe)} <span class="muted">{seriesText(incident)}</span>
      </a>
    ),
  },
  { title: 'Host', cell: ({ host }) => <HostLink host={host} /> },
  { title: 'Worst status', cell: ({ status }) => <StatusLabel status={status} /> },
  { title: 'Started', cell: ({ started }) => <Moment time={started} /> },
  {
    title: 'Lasted',
    cell: ({ ended, duration_seconds: seconds }) =>
      ended ? secondsText(seconds) : <strong>{secondsText(seconds)}, open</strong>,
  },
  { title: 'Message', kind: 'text', cell: (incident) => <Summary {...incident} /> },
];

export function IncidentsPage(): VNode {
  const { search, cursor, group, host } = useFilter();
  const { probe, status, state } = useSearch();
  const chosen = { status: status as Incident['status'] | undefined, state: state as 'open' | 'ended' | undefined };
  const query = { search, cursor, group, host, probe, ...chosen, ...usePeriod(), limit: 50 };
  const incidents = useQuery('GET /incidents', query, { minIntervalMs: 5 * SECOND });
  return (
    <Page
      title="Incidents"
      lead={`Each time that something was not OK, the newest first. Times are in ${zoneName()}.`}
      actions={<HistoryTabs />}
    >
      <Filters of="incidents">
        <ProbeFilter />
        <Choice name="state" label="State" options={Object.entries(STATES)} />
        <Choice name="status" label="Worst status" options={Object.entries(STATUSES)} />
        <RangeFilter />
      </Filters>
      <div class="card">
        <PagedTable
          of={incidents}
          empty={
            <Empty
              icon="record"
              title={`No incidents are recorded${query.since || query.until ? ' in this range' : ''}`}
            />
          }
          label="Incidents"
          rowKey={({ id }) => id}
          columns={COLUMNS}
        />
      </div>
    </Page>
  );
}
