import { type Result, setsStatus } from '../model/result.ts';
import { addCheckpoint, type RankedCheckpoint, storeKey } from './checkpoints.ts';
import { DEFLATE_AFTER_MS, type StagedResult, writeRows } from './results/write-own.ts';
import type { Database } from './sqlite/database.ts';

const MAX_JSON_LENGTH = 8 * 1024 * 1024;

/** Results and checkpoints that are not yet stored. Past a limit it drops the oldest results. */
export class WriteBuffer {
  results: StagedResult[] = [];
  dropped = 0;
  /** Of the JSON of all results. */
  length = 0;
  /** Adding them up is put off, since the spool has no need of it. */
  #uncounted: RankedCheckpoint[] = [];
  readonly #counted = new Map<string, RankedCheckpoint>();
  #lastWrittenTime = Infinity;

  /** The successes to add, by probe and day, the most recently recorded last. */
  get checkpoints(): ReadonlyMap<string, RankedCheckpoint> {
    this.#addUp();
    return this.#counted;
  }

  get shouldDeflate(): boolean {
    return (this.results[0]?.time ?? 0) - this.#lastWrittenTime >= DEFLATE_AFTER_MS;
  }

  /** A success comes with the probe's checkpoint after it. */
  add(result: Result, time: number, checkpoint: RankedCheckpoint | undefined): void {
    const { host, probe } = result;
    const json = JSON.stringify(result);
    this.results.push({ host, probe, time, json, countsAsLatest: setsStatus(result), checkpoint });
    this.length += json.length;
    if (checkpoint !== undefined) this.count(checkpoint);
  }

  /** Counts one more success, given the probe's checkpoint after it. */
  count(checkpoint: RankedCheckpoint): void {
    this.#uncounted.push(checkpoint);
  }

  /** How many of a checkpoint's successes are not yet written. */
  countOf(checkpoint: RankedCheckpoint): number {
    return this.checkpoints.get(checkpointKey(checkpoint))?.count ?? 0;
  }

  /** How many of the oldest results fit in so many characters of JSON, and at least one. */
  countWithin(limit: number): number {
    let length = 0;
    const beyond = this.results.findIndex(({ json }) => {
      length += json.length;
      return length > limit;
    });
    return beyond === -1 ? this.results.length : Math.max(beyond, 1);
  }

  /** Writes every checkpoint, and the oldest `count` results. */
  write(db: Database, count: number): void {
    writeRows(db, this.results.slice(0, count), this.shouldDeflate);
    for (const checkpoint of this.checkpoints.values()) addCheckpoint(db, checkpoint);
  }

  markWritten(count: number = this.results.length): void {
    const written = this.results.splice(0, count);
    this.#lastWrittenTime = written.at(-1)?.time ?? this.#lastWrittenTime;
    for (const { json } of written) this.length -= json.length;
    this.#uncounted = [];
    if (this.#counted.size > 0) this.#counted.clear();
  }

  /** Called after a commit that failed, so that a healthy store never drops anything. */
  trim(): void {
    this.#addUp();
    let count = 0;
    while (this.length > MAX_JSON_LENGTH) this.length -= (this.results[count++] as StagedResult).json.length;
    this.results.splice(0, count);
    this.dropped += count;
  }

  #addUp(): void {
    for (const checkpoint of this.#uncounted.splice(0)) {
      const key = checkpointKey(checkpoint);
      const { count = 0, first = checkpoint.last } = this.#counted.get(key) ?? {};
      this.#counted.delete(key);
      this.#counted.set(key, { ...checkpoint, count: count + 1, first });
    }
  }
}

function checkpointKey({ host, probe, day }: RankedCheckpoint): string {
  return `${storeKey(host, probe)}\n${day}`;
}
