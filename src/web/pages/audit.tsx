import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { Table } from '../parts/table.tsx';
import { Moment } from '../parts/time.tsx';
import { useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

export function AuditPage(): VNode {
  const audit = useQuery('GET /audit', { cursor: useSearch().cursor });
  return (
    <Page title="Audit record" lead="Who did what, the newest first.">
      <div class="card">
        <Paged of={audit} empty={<Empty icon="record" title="Nothing has been done yet" />}>
          {({ items }) => (
            <Table
              label="Audit record"
              rows={items}
              columns={[
                { title: 'Time', kind: 'name', cell: ({ time }) => <Moment time={time} /> },
                { title: 'Who', cell: ({ who }) => printable(who) },
                { title: 'Action', cell: ({ action }) => <strong>{printable(action)}</strong> },
                { title: 'Target', cell: ({ target = '' }) => printable(target) },
                { title: 'Detail', kind: 'text', cell: ({ detail = '' }) => printable(detail) },
                { title: 'From', kind: 'number', cell: ({ address = '' }) => printable(address) },
              ]}
            />
          )}
        </Paged>
      </div>
    </Page>
  );
}
