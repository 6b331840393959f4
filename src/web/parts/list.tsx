import type { ComponentChildren, VNode } from 'preact';
import type { Page } from '../../model/api/types.ts';
import { useSearch } from '../state/location.ts';
import type { Loaded } from '../state/query.ts';
import { Await, NoMatch } from './states.tsx';
import { Pager, Table, type TableProps } from './table.tsx';

const FILTERS = ['q', 'group', 'host', 'probe', 'kind', 'status', 'state', 'outcome', 'silence', 'id', 'cursor'];

type ListProps<Data> = {
  of: Loaded<Data>;
  /** Shown when the list is empty and no filter is set. */
  empty: VNode;
  children: (data: Data) => ComponentChildren;
};

/** One page of a list, with a link to the next. */
export function Paged<Data extends Page<unknown>>({ of, empty, children }: ListProps<Data>): VNode {
  const search = useSearch();
  const nothing = FILTERS.some((name) => search[name] !== undefined) ? <NoMatch /> : empty;
  return (
    <Await of={of}>
      {(data) => (
        <>
          {data.items.length === 0 ? nothing : children(data)}
          <Pager page={data} />
        </>
      )}
    </Await>
  );
}

/** A table of one page of a list. The server has searched and sorted it, by what `useFilter` or `useListQuery` gave. */
export function PagedTable<Row>({
  of,
  empty,
  ...table
}: Omit<ListProps<Page<Row>>, 'children'> & Omit<TableProps<Row>, 'rows'>): VNode {
  return (
    <Paged of={of} empty={empty}>
      {({ items }) => <Table {...table} rows={items} />}
    </Paged>
  );
}
