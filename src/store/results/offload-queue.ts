import { type Block, inTimeOrder, parsed, type StoredResult, unpackBlock } from '../blocks/block.ts';
import { packSamples, tabulate } from '../blocks/samples.ts';
import { explain } from '../errors.ts';
import type { Database } from '../sqlite/database.ts';
import { databasePath } from '../sqlite/files.ts';
import { openToRead, openToWrite } from '../sqlite/open.ts';
import { lastSeq, readRows } from './tables.ts';

/** One transaction. It gives undefined, or throws, if the database cannot be used. */
export type Transact = <Answer>(work: (db: Database) => Answer) => Answer | undefined;

/** Compaction may give a new block the id of the one that it extends. */
export interface BlockKey {
  id: number;
  last_seq: number;
}

interface BlockRow extends Block, BlockKey {
  last_time: number;
  tries: number;
}

/** A block, unpacked, with its stubs among its samples. */
export interface OpenBlock {
  row: BlockRow;
  entries: StoredResult[];
}

/** An `OffloadQueue`, or its equal in another thread or database. */
export type Offloads = {
  [Name in keyof OffloadQueue]: (
    ...args: Parameters<OffloadQueue[Name]>
  ) => ReturnType<OffloadQueue[Name]> | Promise<ReturnType<OffloadQueue[Name]>>;
};

export const BEFORE_ALL_BLOCKS: Pick<BlockRow, 'last_time' | 'last_seq'> = {
  last_time: Number.MIN_SAFE_INTEGER,
  last_seq: 0,
};

export async function* blocksOf(offloads: Offloads, probe: number): AsyncGenerator<OpenBlock> {
  for (let block = await offloads.blockAfter(probe); block; block = await offloads.blockAfter(probe, block.row))
    yield block;
}

const WAIT_MS = 30_000;
const BLOCK = 'id, last_time, blocks.last_seq, samples, details';

/** The blocks whose values are being moved to a metrics_store, or back. The queue is the `handovers` table. */
export class OffloadQueue {
  readonly #transact: Transact;
  readonly #read: Transact;

  /** A command gives a `read` that takes no lock, so as not to hold up a running cortex. */
  constructor(transact: Transact, read: Transact = transact) {
    [this.#transact, this.#read] = [transact, read];
  }

  /** For a command, beside a cortex that may be running. Each call throws a `UserError` if it cannot use the store. */
  static beside(stateDir: string): OffloadQueue {
    const path = databasePath(stateDir);
    let opened: Database | undefined;
    const using =
      (how: 'transaction' | 'snapshot'): Transact =>
      (work) => {
        try {
          if (opened === undefined) openToRead(path, WAIT_MS)?.close();
          opened ??= openToWrite(path, WAIT_MS);
          const db = opened;
          return db[how](() => work(db));
        } catch (error) {
          throw explain(error, path);
        }
      };
    return new OffloadQueue(using('transaction'), using('snapshot'));
  }

  /** From now on, each block with a newer result is queued. Says whether that could be stored. */
  begin(): boolean {
    const begin = (db: Database): number =>
      db.run('UPDATE store SET engine_seq = ? WHERE engine_seq IS NULL', lastSeq(db));
    return this.#transact(begin) !== undefined;
  }

  end(): void {
    this.#transact((db) =>
      db.exec('UPDATE store SET engine_seq = NULL WHERE engine_seq NOT NULL; DELETE FROM handovers'),
    );
  }

  noteAllBack(): void {
    this.#transact((db) => db.run('UPDATE store SET moved_until = NULL'));
  }

  /** Sets the due time of the queued blocks that have been sent, which are those up to `seq`. */
  schedule(seq: number, due: number): void {
    const sql = `UPDATE handovers SET due = ? WHERE block IN (
      SELECT block FROM handovers WHERE due IS NULL AND last_seq <= ? LIMIT 10000)`;
    this.#transact((db) => db.run(sql, due, seq));
  }

  nextDue(now: number): OpenBlock | undefined {
    const sql = `SELECT ${BLOCK}, tries FROM handovers JOIN blocks ON id = block WHERE due <= ? ORDER BY due LIMIT 1`;
    return this.#open(sql, now);
  }

  /** Without `due` it waits for `schedule`. Says whether that could be stored. */
  queue({ id, last_seq }: BlockKey, tries: number, due?: number): boolean {
    const sql = 'INSERT OR REPLACE INTO handovers SELECT id, last_seq, ?, ? FROM blocks WHERE id = ? AND last_seq = ?';
    return this.#transact((db) => db.run(sql, due ?? null, tries, id, last_seq)) !== undefined;
  }

  dequeue({ id, last_seq }: BlockKey): boolean {
    const sql = 'DELETE FROM handovers WHERE block = ? AND last_seq = ?';
    return this.#transact((db) => db.run(sql, id, last_seq)) !== undefined;
  }

  /**
   * Stores a block with the samples that its entries now have, and gives the new block, which is not queued. Undefined if
   * compaction or retention has changed it meanwhile.
   */
  rewrite({ row, entries }: OpenBlock): BlockKey | undefined {
    const samples = packSamples(tabulate(entries.map(({ time, result }) => ({ time, samples: result.samples ?? [] }))));
    // A new row, since one that shrank in place would leave its page half empty. Stubs need no outline.
    const sql = `INSERT INTO blocks SELECT NULL, probe, first_time, last_time, first_seq, last_seq, count, json_length,
      NULL, ?, details FROM blocks WHERE id = ? AND samples = ? AND details = ? RETURNING id`;
    return this.#transact((db) => {
      const id = db.number(sql, samples, row.id, row.samples, row.details);
      if (id === 0) return undefined;
      db.run('DELETE FROM blocks WHERE id = ?', row.id);
      db.run('DELETE FROM handovers WHERE block = ?', id);
      db.run('UPDATE store SET moved_until = ?1 WHERE moved_until IS NULL OR moved_until < ?1', row.last_time);
      return { id, last_seq: row.last_seq };
    });
  }

  probes(): number[] {
    return this.#read((db) => db.all<{ id: number }>('SELECT id FROM probes').map(({ id }) => id)) ?? [];
  }

  /** A probe's blocks, one after another, oldest first. One that compaction extends meanwhile comes again. */
  blockAfter(probe: number, { last_time, last_seq } = BEFORE_ALL_BLOCKS): OpenBlock | undefined {
    const sql = `SELECT ${BLOCK}, 0 AS tries FROM blocks INDEXED BY blocks_by_probe
      WHERE probe = ?1 AND last_time >= ?2 AND (last_time > ?2 OR last_seq > ?3) ORDER BY last_time, last_seq LIMIT 1`;
    return this.#open(sql, probe, last_time, last_seq);
  }

  /** The results that are in no block yet, oldest first. */
  rowsOf(probe: number): StoredResult[] {
    return this.#read((db) => readRows(db, probe).map(parsed))?.sort(inTimeOrder) ?? [];
  }

  #open(sql: string, ...values: number[]): OpenBlock | undefined {
    const row = this.#read((db) => db.get<BlockRow>(sql, ...values));
    return row && { row, entries: unpackBlock(row) };
  }
}
