import { closeSync, constants, fstatSync, openSync, rmSync, type Stats, statSync, writeSync } from 'node:fs';
import { isSameFile } from '../../base/files/same-file.ts';
import { HOUR } from '../../base/text/quantity.ts';
import type { Retention } from '../../model/config.ts';
import { type StagedResult, writeSpooled } from '../results/write-own.ts';
import type { Database } from '../sqlite/database.ts';
import {
  encodeRecord,
  MAX_SPOOL_BYTES,
  newGeneration,
  readPosition,
  readRecords,
  type SpoolCursor,
  writePosition,
} from './format.ts';
import { SpoolReader } from './reader.ts';

/** These bound the time and memory that it takes to read the spool, or to move it into the database. */
const MAX_RESULTS = 3000;
const MAX_CHARACTERS = MAX_SPOOL_BYTES;
/** A commit with more would soon fill the spool, and is worth a transaction of its own. */
const MAX_RESULTS_OF_COMMIT = 300;
/** Records that depend on each other are moved together, and a failing disk must take the spool in parts. */
const MAX_CHAINED_CHARACTERS = 192 * 1024;
/** In this time a probe that runs each minute has enough results for a block. */
const LONGEST_STAY_MS = 2 * HOUR;

/** What has been appended since the last transaction. */
interface Appended {
  /** Where the next record goes. */
  next: SpoolCursor;
  /** The characters since the last record that began a dictionary. */
  chained: number;
  results: number;
  characters: number;
  firstTime?: number;
}

/**
 * Stores a commit of routine results with one write to a file. SQLite would write some ten pages for it, and most
 * of them again when it packs the results. Each transaction first takes in what the spool holds.
 */
export class SpoolWriter extends SpoolReader {
  #file: { fd: number; stats: Stats } | undefined;
  /** Undefined while nothing may be appended. */
  #appended: Appended | undefined;
  /** Whether the database names a position in the spool. */
  isInUse = false;

  /** Whether it may hold results that the database lacks. */
  get hasResults(): boolean {
    return this.isInUse && this.#appended?.results !== 0;
  }

  /** Whether it is time to write it from its start again, which takes a durable transaction. */
  get isLong(): boolean {
    const { next, results = 0, characters = 0 } = this.#appended ?? {};
    return Math.max(next?.offset ?? 0, characters) > MAX_SPOOL_BYTES / 2 || results > MAX_RESULTS / 2;
  }

  /** Whether maintenance should move its results into the database, where retention applies to them. */
  isDue(retention: Retention, now: number): boolean {
    if (!this.hasResults) return false;
    const age = Math.abs(now - (this.#appended?.firstTime ?? -Infinity));
    return this.isLong || age >= Math.min(LONGEST_STAY_MS, retention.ageMs / 12);
  }

  /** To be called with each newly opened database. Nothing is appended until it has had a transaction. */
  attach(db: Database): void {
    const position = readPosition(db, this.path);
    if (position?.generation !== this.#appended?.next.generation) this.close();
    this.#appended = undefined;
    this.isInUse = position !== undefined;
  }

  override snapshot<Value>(db: Database, read: (spooled: readonly StagedResult[]) => Value): Value {
    return this.hasResults ? super.snapshot(db, read) : read([]);
  }

  /** False if the results have not been stored, and need a transaction. */
  append(results: readonly StagedResult[], characters: number, shouldDeflate: boolean): boolean {
    const appended = this.#appended;
    if (appended === undefined || this.#file === undefined || results.length > MAX_RESULTS_OF_COMMIT) return false;
    if (appended.results + results.length > MAX_RESULTS || appended.characters + characters > MAX_CHARACTERS)
      return false;
    const { next } = appended;
    if (appended.chained >= MAX_CHAINED_CHARACTERS) [next.dictionary, appended.chained] = [undefined, 0];
    appended.chained += characters;
    const record = encodeRecord(results, next, shouldDeflate);
    if (next.offset + record.length > MAX_SPOOL_BYTES || !writeAt(this.#file.fd, record, next.offset)) {
      next.dictionary = undefined;
      return false;
    }
    next.offset += record.length;
    appended.results += results.length;
    appended.characters += characters;
    appended.firstTime ??= results[0]?.time;
    this.forget();
    return true;
  }

  /** Whether the open file still has its name. If not, no command sees what is appended to it. */
  isInPlace(): boolean {
    return this.#file !== undefined && isSameFile(statSync(this.path, { throwIfNoEntry: false }), this.#file.stats);
  }

  /** In a transaction: moves the oldest results into the database, up to about `limit` characters. Says how many. */
  moveInto(db: Database, limit?: number): number {
    const cursor = this.hasResults ? readPosition(db, this.path) : undefined;
    if (cursor === undefined) return 0;
    this.forget();
    const results: StagedResult[] = [];
    this.read(cursor, results, limit);
    if (results.length === 0) return 0;
    writeSpooled(db, results);
    writePosition(db, cursor);
    return results.length;
  }

  /**
   * Ends a transaction that has moved all results. It begins a generation, so that a power cut that takes back the
   * transaction also takes back all that is appended after it. Only a durable one lets the old records be written over.
   * Call the function that it gives after the commit: that says whether some results could not be read back.
   */
  renew(db: Database, { isWanted, isDurable }: { isWanted: boolean; isDurable: boolean }): () => boolean {
    if (!isWanted && !this.isInUse) return () => false;
    const { offset: moved = 0 } = readPosition(db, this.path) ?? {};
    const isDamaged = moved < (this.#appended?.next.offset ?? 0);
    const next = isWanted ? { generation: newGeneration(), offset: isDurable ? 0 : moved } : undefined;
    writePosition(db, next);
    return () => {
      this.isInUse = next !== undefined;
      this.#appended = next && { next, chained: 0, results: 0, characters: 0 };
      if (next !== undefined) this.#open();
      else if (isDurable) this.#remove();
      return isDamaged;
    };
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file.fd);
    this.#file = undefined;
  }

  /** Through the open file, which outlives its name and needs no free descriptor. */
  protected override read(cursor: SpoolCursor, results: StagedResult[], limit?: number): void {
    if (this.#file === undefined) super.read(cursor, results, limit);
    else readRecords(this.#file.fd, cursor, results, limit);
  }

  #open(): void {
    try {
      if (this.isInPlace()) return;
      this.close();
      // Not emptied: writing over blocks that a file already has changes none of the file system's metadata.
      const fd = openSync(this.path, constants.O_RDWR | constants.O_CREAT, 0o600);
      this.#file = { fd, stats: fstatSync(fd) };
    } catch {
      // Each commit is then a transaction, and tries again.
    }
  }

  #remove(): void {
    try {
      this.close();
      rmSync(this.path, { force: true });
    } catch {
      // Nothing in it is needed.
    }
  }
}

/** After false a transaction meets the same fault, and reports it. */
function writeAt(fd: number, bytes: Buffer, offset: number): boolean {
  try {
    return writeSync(fd, bytes, 0, bytes.length, offset) === bytes.length;
  } catch {
    return false;
  }
}
