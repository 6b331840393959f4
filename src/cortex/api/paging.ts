import type { Page, Paging } from '../../model/api/types.ts';
import { Refused } from '../refusal.ts';

export const DEFAULT_LIMIT = 100;

export function pageOf<Item>(all: readonly Item[], { limit = DEFAULT_LIMIT, cursor }: Paging): Page<Item> {
  const start = parseCursor(cursor) ?? 0;
  const end = start + limit;
  return { items: all.slice(start, end), next: end < all.length ? String(end) : undefined, total: all.length };
}

export function parseCursor(cursor: string | undefined): number | undefined {
  if (cursor === undefined) return undefined;
  if (/^\d{1,15}$/.test(cursor)) return Number(cursor);
  throw new Refused(400, 'cursor: must be the "next" of an earlier page');
}
