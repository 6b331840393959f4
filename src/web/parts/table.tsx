import type { ComponentChildren, VNode } from 'preact';
import { parseSort } from '../../model/api/list.ts';
import type { Page } from '../../model/api/types.ts';
import { changed, useSearch } from '../state/location.ts';
import { Choice } from './filters.tsx';

export type Column<Row> = {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** `name` heads its row, `text` takes the spare width, and `actions` has a title only for screen readers. */
  kind?: 'name' | 'text' | 'number' | 'actions';
  /** Makes it sortable: its name among the list's columns. With a `-` first, a click sorts it descending first. */
  sort?: string;
};

export type TableProps<Row> = {
  label: string;
  rows: Row[];
  rowKey?: (row: Row) => string;
  columns: (Column<Row> | false)[];
};

function Heading({ title, kind, sort }: Pick<Column<never>, 'title' | 'kind' | 'sort'>): VNode {
  const current = parseSort(useSearch().sort ?? '');
  if (sort === undefined) {
    return (
      <th scope="col" class={kind}>
        <span class={kind === 'actions' ? 'unseen' : undefined}>{title}</span>
      </th>
    );
  }
  const isSorted = current.column === parseSort(sort).column;
  const next = isSorted ? `${current.isDescending ? '' : '-'}${current.column}` : sort;
  return (
    <th scope="col" class={kind} aria-sort={isSorted ? (current.isDescending ? 'descending' : 'ascending') : undefined}>
      <a class="sorter" href={changed({ sort: next })}>
        {title}
      </a>
      <span class="on-phone">{title}</span>
    </th>
  );
}

/** A phone shows no headings to press. */
function SortChoice({ columns }: { columns: Pick<Column<never>, 'title' | 'sort'>[] }): VNode | null {
  const options = columns.flatMap(({ title, sort }): [string, string][] => {
    if (sort === undefined) return [];
    const { column } = parseSort(sort);
    return [
      [column, `${title}, ascending`],
      [`-${column}`, `${title}, descending`],
    ];
  });
  return options.length === 0 ? null : (
    <div class="on-phone sort-choice">
      <Choice name="sort" label="Sort by" options={[['', 'Sort by…'], ...options]} />
    </div>
  );
}

function wrapped(content: ComponentChildren): ComponentChildren {
  return typeof content === 'string' && content !== '' ? <span class="short">{content}</span> : content;
}

/** Draws rows in the order given. A sortable heading only sets `sort` in the address. */
export function Table<Row>({ label, rows, rowKey, columns }: TableProps<Row>): VNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="scroller">
      {rows.length > 1 && <SortChoice columns={shown} />}
      <table class="table" aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ title, kind, sort }) => (
              <Heading key={title} title={title} kind={kind} sort={sort} />
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={rowKey?.(row) ?? index}>
              {shown.map(({ title, kind, cell }) =>
                kind === 'name' ? (
                  <th key={title} scope="row">
                    <span class="short">{cell(row)}</span>
                  </th>
                ) : (
                  <td key={title} class={kind} data-title={title}>
                    {kind === undefined ? wrapped(cell(row)) : cell(row)}
                  </td>
                ),
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Pager({ page }: { page: Page<unknown> }): VNode | null {
  const { cursor } = useSearch();
  if (cursor === undefined && page.next === undefined) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">
        {page.items.length}
        {page.total !== undefined && ` of ${page.total.toLocaleString()}`} shown
      </span>
      {cursor !== undefined && (
        <a class="button" href={changed({})}>
          First page
        </a>
      )}
      {page.next !== undefined && (
        <a class="button" href={changed({ cursor: page.next })}>
          Next page
        </a>
      )}
    </nav>
  );
}
