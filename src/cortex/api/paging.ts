import { shorten } from '../../base/text/printable.ts';
import { type ListColumns, parseSort, searchRows, sortRows } from '../../model/api/list.ts';
import type { Page, Paging, RowSearch } from '../../model/api/types.ts';
import { Refused } from '../refusal.ts';

export const DEFAULT_LIMIT = 100;

export function pageOf<Item>(all: readonly Item[], { limit = DEFAULT_LIMIT, cursor }: Paging): Page<Item> {
  const start = parseCursor(cursor) ?? 0;
  const end = start + limit;
  return { items: all.slice(start, end), next: end < all.length ? String(end) : undefined, total: all.length };
}

/** The rows that the search finds, in the order that is asked for. Without `sort` they keep theirs. */
export function selectRows<Row>(rows: readonly Row[], columns: ListColumns<Row>, { search, sort }: RowSearch): Row[] {
  if (sort !== undefined && !Object.hasOwn(columns, parseSort(sort).column)) {
    throw new Refused(400, `sort: "${shorten(sort, 64)}" is not one of ${Object.keys(columns).join(', ')}`);
  }
  return sortRows(searchRows(rows, columns, search), columns, sort);
}

/** One page of `selectRows`. */
export function listOf<Row>(rows: readonly Row[], columns: ListColumns<Row>, query: RowSearch & Paging): Page<Row> {
  return pageOf(selectRows(rows, columns, query), query);
}

export function parseCursor(cursor: string | undefined): number | undefined {
  if (cursor === undefined) return undefined;
  if (/^\d{1,15}$/.test(cursor)) return Number(cursor);
  throw new Refused(400, 'cursor: must be the "next" of an earlier page');
}
