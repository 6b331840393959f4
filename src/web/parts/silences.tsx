import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { scopeText } from '../../model/api/labels.ts';
import type { ListedSilence } from '../../model/api/types.ts';
import { RowButton } from '../controls/button.tsx';
import { askEndOfSilence } from '../controls/silence.tsx';
import { withSearch } from '../state/address.ts';
import { isAdmin } from '../state/api.ts';
import { useQuery } from '../state/query.ts';
import { Card } from './page.tsx';
import { type Column, Table } from './table.tsx';
import { Ago } from './time.tsx';

export function silenceColumns(): (Column<ListedSilence> | false)[] {
  return [
    { title: 'Covers', kind: 'name', sort: 'scope', cell: scopeText },
    {
      title: 'Holds back',
      cell: ({ id, problems }) =>
        problems === 0 ? 'no problem' : <a href={withSearch('/', { silence: id })}>{counted(problems, 'problem')}</a>,
    },
    { title: 'Note', kind: 'text', sort: 'note', cell: ({ note = '' }) => printable(note) },
    { title: 'By', sort: 'by', cell: ({ by }) => printable(by) },
    { title: 'Start', kind: 'number', sort: '-created', cell: ({ created, from }) => <Ago time={from ?? created} /> },
    { title: 'Ends', kind: 'number', sort: 'until', cell: ({ until }) => <Ago time={until} /> },
    isAdmin() && {
      title: 'Actions',
      kind: 'actions',
      cell: (silence) => <RowButton text="End now" row={scopeText(silence)} onClick={() => askEndOfSilence(silence)} />,
    },
  ];
}

/** The silences that cover a host, or one of its probes. */
export function SilencesOf({ host, probe }: { host: string; probe?: string }): VNode | null {
  const items = useQuery('GET /silences', { host, probe }, { host }).data?.items ?? [];
  if (items.length === 0) return null;
  // The address's `sort` belongs to the page's main table.
  const columns = silenceColumns().map((column) => column && { ...column, sort: undefined });
  return (
    <Card title="Silences">
      <Table label="Silences" rows={items} rowKey={({ id }) => id} columns={columns} />
    </Card>
  );
}
