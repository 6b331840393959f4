import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { Silence } from '../../model/api/types.ts';
import { AddButton, RowButton } from '../controls/button.tsx';
import { askSilence } from '../controls/silence.tsx';
import { act } from '../controls/toast.tsx';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { Table } from '../parts/table.tsx';
import { Ago } from '../parts/time.tsx';
import { call, isAdmin } from '../state/api.ts';
import { useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

function scopeText({ probe = 'Every probe', host, group }: Silence): string {
  return printable([probe, host && `on ${host}`, group && `in the group ${group}`].filter(Boolean).join(' '));
}

function EndButton({ silence }: { silence: Silence }): VNode {
  const end = (): void => act(call('DELETE /silences/:id', { id: silence.id }), 'The silence has ended.');
  return <RowButton text="End now" row={scopeText(silence)} onClick={end} />;
}

export function SilencesPage(): VNode {
  const silences = useQuery('GET /silences', { cursor: useSearch().cursor });
  const empty = (
    <Empty icon="silence" title="Nothing is silenced">
      A silence holds back the notifications of a host, a group or a probe for a while, as during maintenance.
    </Empty>
  );
  return (
    <Page title="Silences" actions={isAdmin() && <AddButton text="New silence" onClick={() => askSilence({})} />}>
      <div class="card">
        <Paged of={silences} empty={empty}>
          {({ items }) => (
            <Table
              label="Silences"
              rows={items}
              rowKey={({ id }) => id}
              columns={[
                { title: 'Covers', kind: 'name', cell: scopeText },
                { title: 'Note', kind: 'text', cell: ({ note = '' }) => printable(note) },
                { title: 'By', cell: ({ by }) => printable(by) },
                { title: 'Began', kind: 'number', cell: ({ created }) => <Ago time={created} /> },
                { title: 'Ends', kind: 'number', cell: ({ until }) => <Ago time={until} /> },
                isAdmin() && { title: 'Actions', kind: 'actions', cell: (silence) => <EndButton silence={silence} /> },
              ]}
            />
          )}
        </Paged>
      </div>
    </Page>
  );
}
