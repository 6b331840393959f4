import { closeSync, openSync } from 'node:fs';
import { errorCode } from '../../base/errors.ts';
import type { StagedResult } from '../results/write-own.ts';
import type { Database } from '../sqlite/database.ts';
import {
  isSamePosition,
  readPosition,
  readRecords,
  type SpoolCursor,
  type SpoolPosition,
  spoolPath,
} from './format.ts';

/** Reads the results that are stored in the spool, and are not yet in the database. */
export class SpoolReader {
  readonly path: string;
  /** What has been read already, so that a query reads only the records that are new. */
  #known: { from: SpoolPosition; cursor: SpoolCursor; results: StagedResult[] } | undefined;

  constructor(stateDir: string) {
    this.path = spoolPath(stateDir);
  }

  /** Calls `read` in a snapshot of the database, with the results that it lacks, oldest first. */
  snapshot<Value>(db: Database, read: (spooled: readonly StagedResult[]) => Value): Value {
    // The daemon writes over records once the database has them, so the file is read before the snapshot begins.
    for (;;) {
      const from = readPosition(db, this.path);
      const spooled = from === undefined ? [] : this.#resultsFrom(from);
      const answer = db.snapshot(() => isSamePosition(from, readPosition(db, this.path)) && { value: read(spooled) });
      if (answer) return answer.value;
    }
  }

  /** As `readRecords`. A missing file has none. */
  protected read(cursor: SpoolCursor, results: StagedResult[], limit?: number): void {
    let fd: number;
    try {
      fd = openSync(this.path, 'r');
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return;
      throw error;
    }
    try {
      readRecords(fd, cursor, results, limit);
    } finally {
      closeSync(fd);
    }
  }

  /** Frees the memory of what has been read. */
  protected forget(): void {
    this.#known = undefined;
  }

  #resultsFrom(from: SpoolPosition): StagedResult[] {
    if (this.#known === undefined || !isSamePosition(from, this.#known.from)) {
      this.#known = { from, cursor: { ...from }, results: [] };
    }
    this.read(this.#known.cursor, this.#known.results);
    return this.#known.results;
  }
}
