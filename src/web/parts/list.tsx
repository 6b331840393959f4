import type { ComponentChildren, VNode } from 'preact';
import type { Page } from '../../model/api/types.ts';
import { useSearch } from '../state/location.ts';
import type { Loaded } from '../state/query.ts';
import { Await, NoMatch } from './states.tsx';
import { Pager } from './table.tsx';

const FILTERS = ['q', 'group', 'host', 'probe', 'kind', 'status', 'state', 'outcome', 'cursor'];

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
