// How an agent stores its own results: they wait in a buffer, and a commit writes them as rows of `recent`.
import { type Result, setsStatus } from '../../model/result.ts';
import { addCheckpoint, probeKey, type RankedCheckpoint } from '../checkpoints.ts';
import type { Database } from '../sqlite/database.ts';
import { deflateRow } from './row.ts';
import { ensureProbe, lastSeq } from './tables.ts';

const MAX_JSON_LENGTH = 8 * 1024 * 1024;
// Deflating a row costs more CPU than storing it, and saves most of its writes. It pays when commits are this far apart.
const DEFLATE_AFTER_MS = 10_000;

export interface StagedResult {
  host: string;
  probe: string;
  time: number;
  json: string;
  isSuccess: boolean;
  /** False for an overlap or an interruption, which must not hide the probe's last real result. */
  countsAsLatest: boolean;
}

/** Results and checkpoints that are not yet in the database. Past a limit it drops the oldest results. */
export class WriteBuffer {
  results: StagedResult[] = [];
  /** The successes to add, by probe and day, the most recently recorded last. */
  readonly checkpoints = new Map<string, RankedCheckpoint>();
  dropped = 0;
  #length = 0;
  #lastWrittenTime = Infinity;

  add(result: Result, time: number): void {
    const { host, probe, outcome } = result;
    const json = JSON.stringify(result);
    const countsAsLatest = setsStatus(result);
    this.results.push({ host, probe, time, json, isSuccess: outcome === 'success', countsAsLatest });
    this.#length += json.length;
  }

  /** Counts one more success, given the probe's checkpoint after it. */
  count(checkpoint: RankedCheckpoint): void {
    const key = checkpointKey(checkpoint);
    const { count = 0, first = checkpoint.last } = this.checkpoints.get(key) ?? {};
    this.checkpoints.delete(key);
    this.checkpoints.set(key, { ...checkpoint, count: count + 1, first });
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
  write(db: Database, count: number = this.results.length): void {
    let seq = lastSeq(db);
    const shouldDeflate = (this.results[0]?.time ?? 0) - this.#lastWrittenTime >= DEFLATE_AFTER_MS;
    for (const { host, probe, time, json, isSuccess, countsAsLatest } of this.results.slice(0, count)) {
      const id = ensureProbe(db, host, probe);
      const row = shouldDeflate ? deflateRow(json) : json;
      db.run('INSERT INTO recent VALUES (?, (SELECT head_seq FROM probes WHERE id = ?), ?, ?)', ++seq, id, time, row);
      db.run(
        `UPDATE probes SET head_seq = ?1, latest_seq = iif(?2 OR latest_seq IS NULL, ?1, latest_seq),
           success_seq = iif(?3, ?1, success_seq), waiting = waiting + 1,
           waiting_since = min(coalesce(waiting_since, ?4), ?4)
         WHERE id = ?5`,
        ...[seq, Number(countsAsLatest), Number(isSuccess), time, id],
      );
    }
    for (const checkpoint of this.checkpoints.values()) addCheckpoint(db, checkpoint);
  }

  markWritten(count: number = this.results.length): void {
    const written = this.results.splice(0, count);
    this.#lastWrittenTime = written.at(-1)?.time ?? this.#lastWrittenTime;
    for (const { json } of written) this.#length -= json.length;
    this.checkpoints.clear();
  }

  /** Called after a commit that failed, so that a healthy store never drops anything. */
  trim(): void {
    let count = 0;
    while (this.#length > MAX_JSON_LENGTH) this.#length -= (this.results[count++] as StagedResult).json.length;
    this.results.splice(0, count);
    this.dropped += count;
  }
}

function checkpointKey({ host, probe, day }: RankedCheckpoint): string {
  return `${probeKey(host, probe)}\n${day}`;
}
