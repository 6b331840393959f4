import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { Filters, useFilter } from '../parts/filters.tsx';
import { NoHosts } from '../parts/join.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { ShareBar, StatusCounts, total } from '../parts/status.tsx';
import { withSearch } from '../state/address.ts';
import { fleetProbePath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

export function ProbesPage(): VNode {
  const filter = useFilter();
  const { group, host } = filter;
  return (
    <Page title="Probes" actions={<Filters of="probes" />}>
      <div class="card">
        <PagedTable
          of={useQuery('GET /probes', filter)}
          empty={<NoHosts />}
          label="Probes"
          rowKey={({ probe }) => probe}
          columns={[
            {
              title: 'Probe',
              kind: 'name',
              sort: 'probe',
              cell: ({ probe }) => (
                <a class="name" href={withSearch(fleetProbePath(probe), { group, host })}>
                  {printable(probe)}
                </a>
              ),
            },
            { title: 'Hosts', kind: 'number', sort: '-hosts', cell: ({ counts }) => total(counts) },
            { title: 'Share', cell: ({ counts }) => <ShareBar counts={counts} /> },
            { title: 'Status', kind: 'text', sort: 'status', cell: ({ counts }) => <StatusCounts counts={counts} /> },
          ]}
        />
      </div>
    </Page>
  );
}
