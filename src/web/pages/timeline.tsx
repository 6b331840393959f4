import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import { EVENT_LABELS } from '../../model/api/labels.ts';
import type { TimelineEntry } from '../../model/api/types.ts';
import { Choice, Filters, useFilter } from '../parts/filters.tsx';
import { withLocalTimes, zoneName } from '../parts/format.ts';
import { HistoryTabs, incidentPath, ProbeFilter, RangeFilter } from '../parts/incidents.tsx';
import { HostLink, ProbeLink } from '../parts/links.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { StatusLabel } from '../parts/status.tsx';
import type { Column } from '../parts/table.tsx';
import { Moment } from '../parts/time.tsx';
import { usePeriod, useSearch } from '../state/location.ts';
import { runPath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

const KINDS = {
  '': 'All events',
  'opened,resolved,removed': 'Incidents',
  job: 'Job runs',
  'kit,deploy': 'Kit changes and deploys',
  'reboot,restart': 'Reboots and restarts',
  inventory: 'Inventory changes',
};

function pathOf({ host, probe, incident, run_id, time }: TimelineEntry): string | undefined {
  if (incident !== undefined) return incidentPath(incident);
  return probe && run_id && runPath(host, probe, { run_id, time });
}

const COLUMNS: Column<TimelineEntry>[] = [
  { title: 'Time', kind: 'name', cell: ({ time }) => <Moment time={time} /> },
  {
    title: 'Event',
    cell: (entry) =>
      pathOf(entry) ? <a href={pathOf(entry)}>{EVENT_LABELS[entry.kind]}</a> : EVENT_LABELS[entry.kind],
  },
  { title: 'Host', cell: ({ host }) => <HostLink host={host} /> },
  {
    title: 'Probe',
    cell: ({ host, probe }) => probe && (HOST_ALERTS.includes(probe) ? probe : <ProbeLink host={host} probe={probe} />),
  },
  { title: 'Status', cell: ({ status }) => status && <StatusLabel status={status} /> },
  { title: 'Detail', kind: 'text', cell: ({ message }) => printable(withLocalTimes(message)) },
];

export function TimelinePage(): VNode {
  const { search, cursor, group, host } = useFilter();
  const { probe, kind } = useSearch();
  const query = { search, cursor, group, host, probe, kind, ...usePeriod() };
  const timeline = useQuery('GET /timeline', query, { minIntervalMs: 5 * SECOND });
  return (
    <Page
      title="Timeline"
      lead={`What happened, the newest first. Times are in ${zoneName()}.`}
      actions={<HistoryTabs />}
    >
      <Filters of="the timeline">
        <ProbeFilter />
        <Choice name="kind" label="Events" options={Object.entries(KINDS)} />
        <RangeFilter />
      </Filters>
      <div class="card">
        <PagedTable
          of={timeline}
          empty={
            <Empty
              icon="clock"
              title={query.since || query.until ? 'Nothing is recorded in this range' : 'Nothing is recorded'}
            />
          }
          label="Timeline"
          columns={COLUMNS}
        />
      </div>
    </Page>
  );
}
