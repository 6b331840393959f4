import type { ComponentChildren, VNode } from 'preact';
import type { Page } from '../../model/api/types.ts';
import { changed, useSearch } from '../state/location.ts';

export type Column<Row> = {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** `name` heads its row, `text` takes the spare width, and `actions` has a title only for screen readers. */
  kind?: 'name' | 'text' | 'number' | 'actions';
};

type TableProps<Row> = {
  label: string;
  rows: Row[];
  rowKey?: (row: Row) => string;
  columns: (Column<Row> | false)[];
};

export function Table<Row>({ label, rows, rowKey, columns }: TableProps<Row>): VNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="scroller">
      <table class="table" aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ title, kind }) => (
              <th key={title} scope="col" class={kind}>
                <span class={kind === 'actions' ? 'unseen' : undefined}>{title}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={rowKey?.(row) ?? index}>
              {shown.map(({ title, kind, cell }) =>
                kind === 'name' ? (
                  <th key={title} scope="row">
                    {cell(row)}
                  </th>
                ) : (
                  <td key={title} class={kind} data-title={title}>
                    {cell(row)}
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

function showTop({ currentTarget }: Event): void {
  if (currentTarget instanceof Element) currentTarget.closest('.card')?.scrollIntoView();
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
        <a class="button" href={changed({})} onClick={showTop}>
          First page
        </a>
      )}
      {page.next !== undefined && (
        <a class="button" href={changed({ cursor: page.next })} onClick={showTop}>
          Next page
        </a>
      )}
    </nav>
  );
}
