import type { VNode } from 'preact';
import { FillingTable } from '../parts/filling.tsx';
import { Filters, useFilter } from '../parts/filters.tsx';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { useQuery } from '../state/query.ts';

export function FillingPage(): VNode {
  const filling = useQuery('GET /filling', useFilter());
  const empty = (
    <Empty icon="filling" title="Nothing is filling up">
      A mount appears here once <code>DISK_SPACE</code> has seen it keep growing.
    </Empty>
  );
  return (
    <Page
      title="What fills up next"
      lead="Each host forecasts its own mounts from their history."
      actions={<Filters of="mounts" />}
    >
      <div class="card">
        <Paged of={filling} empty={empty}>
          {({ items }) => <FillingTable rows={items} isSortable />}
        </Paged>
      </div>
    </Page>
  );
}
