import { HOUR } from '../../base/text/quantity.ts';
import type { Page } from '../../model/api/types.ts';
import type { Result } from '../../model/result.ts';
import type { ResultReader } from '../../store/cortex/result-reader.ts';
import type { Span } from '../../store/store.ts';
import { Refused } from '../refusal.ts';

export interface ResultSearch extends Span {
  host: string;
  probe: string;
  wanted: (result: Result) => boolean;
  limit: number;
  cursor?: string;
}

/** Newest first. The store reads forwards, so this goes back in time ranges of growing length. */
export async function pageOfResults(store: ResultReader, search: ResultSearch, now: number): Promise<Page<Result>> {
  const { host, probe, wanted, limit, since = Number.MIN_SAFE_INTEGER } = search;
  const start = parseCursor(search.cursor) ?? { time: search.until ?? Number.MAX_SAFE_INTEGER, shown: 0 };
  const needed = start.shown + limit + 1;
  let found: Result[] = [];
  for (let until = start.time, length = HOUR; found.length < needed && until >= since; length *= 4) {
    const from = Math.max(since, Math.min(until, now) - length);
    let chunk: Result[] = [];
    for await (const result of store.results(host, probe, { since: from, until })) {
      if (wanted(result) && chunk.push(result) > 2 * needed) chunk = chunk.slice(-needed);
    }
    found = found.concat(chunk.reverse());
    until = from - 1;
  }
  const items = found.slice(start.shown, start.shown + limit);
  const last = items.at(-1);
  if (found.length < needed || last === undefined) return { items };
  const shown = found.slice(0, start.shown + limit).filter(({ time }) => time === last.time).length;
  return { items, next: `${Date.parse(last.time)}_${shown}` };
}

/** A cursor is a time, and how many of the results at that very time have been shown. */
function parseCursor(cursor: string | undefined): { time: number; shown: number } | undefined {
  if (cursor === undefined) return undefined;
  const [, time, shown] = /^(-?\d{1,15})_(\d{1,5})$/.exec(cursor) ?? [];
  if (time === undefined) throw new Refused(400, 'cursor: must be the "next" of an earlier page');
  return { time: Number(time), shown: Number(shown) };
}
