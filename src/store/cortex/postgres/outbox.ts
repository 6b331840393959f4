import { type Block, unpackBlock } from '../../blocks/block.ts';
import {
  type OutboxReader,
  type Page,
  type PageLimits,
  type Position,
  WIDEST_WINDOW,
  Window,
} from '../../results/outbox.ts';
import { rowJson } from '../../results/row.ts';
import { withStubsApart } from '../../results/sample-stubs.ts';
import { StorageError } from '../sql.ts';
import type { Queries } from './connection.ts';

const ROWS_AT_ONCE = 1000;
const BLOCKS_AT_ONCE = 20;

/** Reads results in the order of their commits. As `Outbox` does, it reads a window ahead where they are in blocks. */
export class PostgresOutbox implements OutboxReader {
  readonly head: () => Position | undefined;
  readonly #db: Queries;
  #window: Window | undefined;

  constructor(db: Queries, head: () => Position | undefined) {
    this.#db = db;
    this.head = head;
  }

  async read(after: Position, limits: PageLimits): Promise<Page | undefined> {
    try {
      const window = this.#window?.holds(after) ? this.#window : await this.#fill(after, limits.results);
      if (this.head()?.store !== after.store) return undefined;
      const page = window.page(after.seq, limits);
      this.#window = page.through < window.through ? window : undefined;
      return page;
    } catch (error) {
      if (error instanceof StorageError) return undefined;
      throw error;
    }
  }

  async #fill(after: Position, least: number): Promise<Window> {
    const head = this.head()?.seq ?? 0;
    const near = new Window(after, after.seq + 1, Math.min(head, after.seq + least));
    if (await this.#addRows(near, after.seq + 1)) return near;

    const { rows } = await this.#db.query<{ first: number | null; probes: number }>(
      `SELECT least((SELECT min(seq) FROM recent WHERE seq > $1), (SELECT min(first_seq) FROM blocks WHERE last_seq > $1)) AS first,
         (SELECT coalesce(max(id), 0) FROM probes) AS probes`,
      after.seq,
    );
    const first = Math.max(after.seq + 1, rows[0]?.first ?? head + 1);
    const width = Math.max(least, Math.min(WIDEST_WINDOW, 4 * (rows[0]?.probes ?? 0)));
    const window = new Window(after, first, Math.min(head, first - 1 + width));
    // Rows first: compaction only moves them into blocks, so none is missed.
    await this.#addRows(window, first);
    const sql = `SELECT last_seq, samples, details FROM blocks WHERE last_seq > $1 AND first_seq <= $2
      ORDER BY last_seq LIMIT ${BLOCKS_AT_ONCE}`;
    for (let from: number | undefined = after.seq; from !== undefined; ) {
      const blocks: (Block & { last_seq: number })[] = (
        await this.#db.query<Block & { last_seq: number }>(sql, from, window.through)
      ).rows;
      for (const block of blocks) {
        for (const { seq, result } of unpackBlock(block, (one) => window.lacks(one)))
          window.add(seq, JSON.stringify(withStubsApart(result)));
      }
      from = blocks[BLOCKS_AT_ONCE - 1]?.last_seq;
    }
    return window;
  }

  /** Returns whether the rows fill the window. */
  async #addRows(window: Window, first: number): Promise<boolean> {
    let isComplete = true;
    for (let from = first; from <= window.through; from += ROWS_AT_ONCE) {
      const to = Math.min(from + ROWS_AT_ONCE - 1, window.through);
      const sql = 'SELECT seq, result FROM recent WHERE seq BETWEEN $1 AND $2 ORDER BY seq';
      const { rows } = await this.#db.query<{ seq: number; result: Uint8Array }>(sql, from, to);
      for (const { seq, result } of rows) if (window.lacks(seq)) window.add(seq, rowJson(result));
      isComplete &&= rows.length === to - from + 1;
    }
    return isComplete;
  }
}
