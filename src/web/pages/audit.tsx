import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { Filters, useListQuery } from '../parts/filters.tsx';
import { withLocalTimes, zoneName } from '../parts/format.ts';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { Moment } from '../parts/time.tsx';
import { useQuery } from '../state/query.ts';

export function AuditPage(): VNode {
  const { search, cursor } = useListQuery();
  const audit = useQuery('GET /audit', { search, cursor });
  return (
    <Page title="Audit record" lead={`Who did what, the newest first. Times are in ${zoneName()}.`}>
      <Filters of="the record" byHost={false} />
      <div class="card">
        <PagedTable
          of={audit}
          empty={<Empty icon="record" title="Nothing has been done yet" />}
          label="Audit record"
          columns={[
            { title: 'Time', kind: 'name', cell: ({ time }) => <Moment time={time} /> },
            { title: 'Who', cell: ({ who }) => printable(who) },
            { title: 'Action', cell: ({ action }) => <strong>{printable(action)}</strong> },
            { title: 'Target', cell: ({ target = '' }) => printable(target) },
            { title: 'Detail', kind: 'text', cell: ({ detail = '' }) => printable(withLocalTimes(detail)) },
            { title: 'From', kind: 'number', cell: ({ address = '' }) => printable(address) },
          ]}
        />
      </div>
    </Page>
  );
}
