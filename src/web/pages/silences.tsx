import type { VNode } from 'preact';
import { AddButton } from '../controls/button.tsx';
import { askSilence } from '../controls/silence.tsx';
import { Filters, OnlyOne, useListQuery } from '../parts/filters.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { silenceColumns } from '../parts/silences.tsx';
import { Empty } from '../parts/states.tsx';
import { isAdmin } from '../state/api.ts';
import { useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

export function SilencesPage(): VNode {
  const { host, id } = useSearch();
  const silences = useQuery('GET /silences', { ...useListQuery(), host, id });
  const empty = (
    <Empty icon="silence" title="Nothing is silenced">
      A silence holds back the notifications of a host, a group or a probe for a while, as during maintenance.
    </Empty>
  );
  return (
    <Page title="Silences" actions={isAdmin() && <AddButton text="New silence" onClick={() => askSilence({})} />}>
      <Filters of="silences" byHost={false}>
        <OnlyOne name="id" text="One silence" />
      </Filters>
      <div class="card">
        <PagedTable of={silences} empty={empty} label="Silences" rowKey={(row) => row.id} columns={silenceColumns()} />
      </div>
    </Page>
  );
}
