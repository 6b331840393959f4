import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { Filters, useFilter } from '../parts/filters.tsx';
import { NoHosts } from '../parts/join.tsx';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { ShareBar, StatusCounts, total } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { withSearch } from '../state/address.ts';
import { fleetProbePath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

export function ProbesPage(): VNode {
  const filter = useFilter();
  const probes = useQuery('GET /probes', filter);
  return (
    <Page title="Probes" actions={<Filters of="probes" />}>
      <div class="card">
        <Paged of={probes} empty={<NoHosts />}>
          {({ items }) => (
            <Table
              label="Probes"
              rows={items}
              rowKey={({ probe }) => probe}
              columns={[
                {
                  title: 'Probe',
                  kind: 'name',
                  cell: ({ probe }) => (
                    <a class="name" href={withSearch(fleetProbePath(probe), { group: filter.group })}>
                      {printable(probe)}
                    </a>
                  ),
                },
                { title: 'Hosts', kind: 'number', cell: ({ counts }) => total(counts) },
                { title: 'Share', cell: ({ counts }) => <ShareBar counts={counts} /> },
                { title: 'Status', kind: 'text', cell: ({ counts }) => <StatusCounts counts={counts} /> },
              ]}
            />
          )}
        </Paged>
      </div>
    </Page>
  );
}
