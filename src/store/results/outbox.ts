import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Result } from '../../model/result.ts';
import { type Block, unpackBlock } from '../blocks/block.ts';
import { parseStored } from '../errors.ts';
import type { Database } from '../sqlite/database.ts';
import { batchedBetween, firstBatched } from './batches.ts';
import { type RowValue, rowJson } from './row.ts';
import { withStubsApart } from './sample-stubs.ts';
import { lastSeq } from './tables.ts';

const WINDOW_LENGTH = 24 * 1024 * 1024;
export const WIDEST_WINDOW = 50_000;
const SLICE_MS = 10;

/** A place in the order of recording. A store that replaces another has a new id, and counts from 1 again. */
export interface Position {
  store: string;
  seq: number;
}

export interface PageLimits {
  results: number;
  /** Characters of JSON. A longer result comes alone. */
  length: number;
}

/** All that is still stored from a position up to `through`. A number that is missing was dropped by retention. */
export interface Page {
  entries: { seq: number; result: Result }[];
  through: number;
}

/** An `Outbox`, or its equal in another thread or database. */
export type OutboxReader = Pick<Outbox, 'head' | 'read'>;

/** Gives undefined if the database cannot be read. */
type Query = <Value>(read: (db: Database) => Value) => Value | undefined;

interface BlockRef {
  id: number;
  probe: number;
  last_seq: number;
}

/**
 * Reads results in the order of recording. Compaction has sorted the older ones into blocks by probe, so a range of
 * that order touches a block of every probe. It therefore reads a window ahead, and serves pages from that.
 */
export class Outbox {
  readonly #query: Query;
  #window: Window | undefined;

  constructor(query: Query) {
    this.#query = query;
  }

  /** The last committed result. Undefined while the store cannot be read. */
  head(): Position | undefined {
    return this.#query((db) => ({
      store: db.get<{ id: string }>('SELECT id FROM store')?.id ?? '',
      seq: lastSeq(db),
    }));
  }

  /** Undefined if the store cannot be read, or is no longer the one that `after` names. */
  async read(after: Position, limits: PageLimits): Promise<Page | undefined> {
    const window = this.#window?.holds(after) ? this.#window : await this.#fill(after, limits.results);
    if (window === undefined || this.head()?.store !== after.store) return undefined;
    const page = this.#query(() => window.page(after.seq, limits));
    this.#window = page && page.through < window.through ? window : undefined;
    return page;
  }

  async #fill(after: Position, least: number): Promise<Window | undefined> {
    const begun = this.#query((db) => db.snapshot(() => beginWindow(db, after, least)));
    if (begun === undefined) return undefined;
    // Compaction may go on between slices. It moves results only into blocks of their own probe, so none is missed.
    let sliceEnd = performance.now() + SLICE_MS;
    for (const ref of begun.refs) {
      if (this.#query((db) => addBlock(db, begun.window, ref)) === undefined) return undefined;
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      sliceEnd = performance.now() + SLICE_MS;
    }
    return begun.window;
  }
}

/** The JSON of each result in a range. Past a limit of size, it drops the end of the range. */
export class Window {
  readonly after: Position;
  through: number;
  /** Nothing is stored between `after` and this. */
  readonly #first: number;
  readonly #texts = new Map<number, string>();
  #length = 0;

  constructor(after: Position, first: number, through: number) {
    this.after = after;
    this.#first = first;
    this.through = through;
  }

  holds({ store, seq }: Position): boolean {
    return store === this.after.store && seq >= this.after.seq && seq < this.through;
  }

  lacks(seq: number): boolean {
    return seq >= this.#first && seq <= this.through && !this.#texts.has(seq);
  }

  add(seq: number, json: string): void {
    if (!this.lacks(seq)) return;
    this.#texts.set(seq, json);
    this.#length += json.length;
    for (; this.#length > WINDOW_LENGTH && this.through > this.#first; this.through--) {
      this.#length -= this.#texts.get(this.through)?.length ?? 0;
      this.#texts.delete(this.through);
    }
  }

  page(after: number, limits: PageLimits): Page {
    const entries: Page['entries'] = [];
    let length = 0;
    for (let seq = Math.max(after + 1, this.#first); seq <= this.through; seq++) {
      const json = this.#texts.get(seq);
      if (json === undefined) continue;
      length += json.length;
      const isFull = entries.length >= limits.results || (entries.length > 0 && length > limits.length);
      if (isFull) return { entries, through: seq - 1 };
      entries.push({ seq, result: parseStored(json) });
    }
    return { entries, through: this.through };
  }
}

function beginWindow(db: Database, after: Position, least: number): { window: Window; refs: BlockRef[] } {
  const head = lastSeq(db);
  const firstRow = db.number('SELECT min(seq) FROM recent WHERE seq > ?', after.seq) || head + 1;
  const firstPacked = db.number('SELECT min(first_seq) FROM blocks WHERE last_seq > ?', after.seq) || head + 1;
  const firstInBatch = firstBatched(db, after.seq + 1) || head + 1;
  const first = Math.max(after.seq + 1, Math.min(firstRow, firstInBatch, firstPacked));
  const width = firstPacked > head ? 0 : Math.min(WIDEST_WINDOW, 4 * db.number('SELECT max(id) FROM probes'));
  const window = new Window(after, first, Math.min(head, first - 1 + Math.max(least, width)));
  for (let from = first; from <= window.through; from += 64) {
    const sql = 'SELECT seq, result FROM recent WHERE seq BETWEEN ? AND ?';
    const rows = db.all<{ seq: number; result: RowValue }>(sql, from, Math.min(from + 63, window.through));
    for (const { seq, result } of rows) window.add(seq, rowJson(result));
  }
  for (const { seq, json } of batchedBetween(db, first, () => window.through)) window.add(seq, json);
  const sql = 'SELECT id, probe, last_seq FROM blocks WHERE last_seq > ? AND first_seq <= ?';
  return { window, refs: db.all<BlockRef>(sql, after.seq, window.through) };
}

function addBlock(db: Database, window: Window, { id, probe, last_seq }: BlockRef): Window {
  const select = 'SELECT samples, details FROM blocks WHERE probe = ? AND';
  const same = db.all<Block>(`${select} id = ? AND last_seq = ?`, probe, id, last_seq);
  const blocks =
    same.length > 0
      ? same
      : db.all<Block>(`${select} last_seq > ? AND first_seq <= ?`, probe, window.after.seq, window.through);
  for (const block of blocks) {
    for (const { seq, result } of unpackBlock(block, (one) => window.lacks(one)))
      window.add(seq, JSON.stringify(withStubsApart(result)));
  }
  return window;
}
