import { type Labels, type Result, type Sample, type Series, seriesKey } from '../../model/result.ts';
import { type Block, inTimeOrder, parsed, type StoredJson, unpackBlock } from '../blocks/block.ts';
import { outlineReader } from '../blocks/outline.ts';
import { type SampleColumn, unpackColumns } from '../blocks/samples.ts';
import type { Database } from '../sqlite/database.ts';
import { isStub, withStubsApart } from './sample-stubs.ts';
import { findProbe, readRows } from './tables.ts';

/** Epoch milliseconds. Both ends count. */
export interface Span {
  since?: number;
  until?: number;
}

export interface SeriesQuery extends Span {
  /** One series exactly, with all its labels. */
  only?: Series;
  /** Called for each series that is found, oldest first and perhaps many times, even if its values have moved. */
  onSeries?: (sample: Sample) => void;
  /** Before this time, the first, lowest and highest sample of each half hour will do. */
  outlinedBefore?: number;
}

export interface StoredSeries {
  name: string;
  labels?: Labels;
  unit?: string;
  /** Oldest first. Series with the same times may share one list, so do not change it. */
  times: number[];
  values: number[];
}

/** What a probe has stored in a span, still packed. It is read at once, so that a slow reader holds no lock. */
export interface PackedResults {
  /** By their first time. They may overlap, after an import or a clock step. `samples` may hold an outline. */
  blocks: (Block & { first_time: number; isOutline: number })[];
  entries: StoredJson[];
}

export function readPacked(
  db: Database,
  host: string,
  name: string,
  query: SeriesQuery,
  part: 'all' | 'samples',
): PackedResults {
  const { since = Number.MIN_SAFE_INTEGER, until = Number.MAX_SAFE_INTEGER } = query;
  const { outlinedBefore = Number.MIN_SAFE_INTEGER } = query;
  return db.snapshot(() => {
    const probe = findProbe(db, host, name);
    const blocks = db.all<PackedResults['blocks'][number]>(
      `SELECT first_time, isOutline, iif(isOutline, outline, samples) AS samples,
         ${part === 'all' ? 'details' : "x'' AS details"}
       FROM (SELECT *, last_time < ?4 AND first_time >= ?2 AND outline IS NOT NULL AS isOutline
         FROM blocks INDEXED BY blocks_by_probe WHERE probe = ?1 AND last_time >= ?2 AND first_time <= ?3)`,
      ...[probe, since, until, outlinedBefore],
    );
    return { blocks: blocks.sort((a, b) => a.first_time - b.first_time), entries: readRows(db, probe, since, until) };
  });
}

/** Oldest first, unpacking one block at a time. */
export function* resultsOf({ blocks, entries }: PackedResults, span: Span): Generator<Result> {
  let pending = entries.map(parsed).sort(inTimeOrder);
  for (const block of blocks) {
    const later = pending.findIndex(({ time }) => time >= block.first_time);
    for (const { time, result } of pending.splice(0, later < 0 ? pending.length : later)) {
      if (within(time, span)) yield withStubsApart(result);
    }
    pending = pending.concat(unpackBlock(block, (_, time) => within(time, span))).sort(inTimeOrder);
  }
  for (const { time, result } of pending) if (within(time, span)) yield withStubsApart(result);
}

export function seriesOf({ blocks, entries }: PackedResults, span: SeriesQuery): StoredSeries[] {
  const { only, onSeries } = span;
  const onlyKey = only && seriesKey(only);
  const wanted = (sample: Sample): boolean => {
    onSeries?.(sample);
    return !isStub(sample) && (only === undefined || (sample.name === only.name && seriesKey(sample) === onlyKey));
  };
  const pieces = new Map<string, SampleColumn[]>();
  const keys = new Map<Sample, string>();
  const piecesOf = (sample: Sample): SampleColumn[] => {
    const key = keys.get(sample) ?? seriesKey(sample);
    keys.set(sample, key);
    return pieces.get(key) ?? (pieces.set(key, []).get(key) as SampleColumn[]);
  };
  const readOutline = outlineReader(wanted);
  for (const { samples, isOutline } of blocks) {
    for (const column of isOutline ? readOutline(samples) : unpackColumns(samples, wanted)) {
      piecesOf(column.sample).push(clip(column, span));
    }
  }
  for (const { time, result } of entries.map(parsed).sort(inTimeOrder)) {
    if (!within(time, span)) continue;
    for (const sample of result.samples?.filter(wanted) ?? []) {
      piecesOf(sample).push({ sample, times: [time], values: [sample.value] });
    }
  }
  const joinTimes = sharedConcatenation();
  return [...pieces.values()].flatMap((all) => join(all, joinTimes) ?? []);
}

function within(time: number, { since = -Infinity, until = Infinity }: Span): boolean {
  return time >= since && time <= until;
}

function clip(column: SampleColumn, span: Span): SampleColumn {
  const { sample, times, values } = column;
  const from = times.findIndex((time) => within(time, span));
  const to = times.findLastIndex((time) => within(time, span)) + 1;
  if (from === 0 && to === times.length) return column;
  return { sample, times: times.slice(from, to), values: values.slice(from, to) };
}

function join(all: SampleColumn[], joinTimes: typeof concatenate): StoredSeries | undefined {
  const pieces = all.filter(({ times }) => times.length > 0);
  const newest = pieces.at(-1);
  if (newest === undefined) return undefined;
  let times = joinTimes(pieces.map((piece) => piece.times));
  let values = concatenate(pieces.map((piece) => piece.values));
  const endOf = (index: number): number => pieces[index]?.times.at(-1) ?? -Infinity;
  const overlaps = pieces.some((piece, index) => (piece.times[0] ?? 0) < endOf(index - 1));
  if (overlaps) {
    const order = [...times.keys()].sort((a, b) => (times[a] as number) - (times[b] as number));
    values = order.map((index) => values[index] as number);
    times = order.map((index) => times[index] as number);
  }
  const { name, labels, unit } = newest.sample;
  return { name, ...(labels && { labels }), ...(unit !== undefined && { unit }), times, values };
}

/** As `concatenate`, but equal lists in a row get the same answer. A probe's series mostly have the same times. */
function sharedConcatenation(): typeof concatenate {
  let last = { lists: [] as number[][], all: [] as number[] };
  const isEqual = (list: number[], other: number[] | undefined): boolean =>
    list === other || (list.length === other?.length && list.every((value, index) => value === other[index]));
  return (lists) => {
    const isSame = lists.length === last.lists.length && lists.every((list, index) => isEqual(list, last.lists[index]));
    if (!isSame) last = { lists, all: concatenate(lists) };
    return last.all;
  };
}

/** Many times faster than `flat`. */
function concatenate(lists: number[][]): number[] {
  let all: number[] = [];
  // In portions, since a call takes only so many arguments.
  for (let at = 0; at < lists.length; at += 10_000) all = all.concat(...lists.slice(at, at + 10_000));
  return all;
}
