import type { Result } from '../../model/result.ts';
import { addCheckpoint, probeKey, type RankedCheckpoint } from '../checkpoints.ts';
import type { Database } from '../sqlite/database.ts';
import { deflateRow } from './row.ts';
import { ensureProbe, lastSeq } from './tables.ts';

const MAX_JSON_LENGTH = 8 * 1024 * 1024;
// Deflating a row costs more CPU than storing it, and saves most of its writes. It pays when commits are this far apart.
const UNHURRIED_MS = 10_000;

export interface Staged {
  host: string;
  probe: string;
  time: number;
  json: string;
  isSuccess: boolean;
  /** An overlap or a stop says nothing of the probe, and does not hide its last real result. */
  isReal: boolean;
}

/** Results and checkpoints that are not yet in the database. Past a limit it drops the oldest results. */
export class Backlog {
  results: Staged[] = [];
  /** The successes to add, by probe and day, the most recently recorded last. */
  readonly tallies = new Map<string, RankedCheckpoint>();
  dropped = 0;
  #length = 0;
  #lastWrittenTime = Infinity;

  add(result: Result, time: number): void {
    const { host, probe, outcome, attempts } = result;
    const json = JSON.stringify(result);
    const isReal = outcome !== 'interrupted' && !(outcome === 'skipped' && attempts === 0);
    this.results.push({ host, probe, time, json, isSuccess: outcome === 'success', isReal });
    this.#length += json.length;
  }

  /** Counts one more success, given the probe's tally after it. */
  count(tally: RankedCheckpoint): void {
    const key = tallyKey(tally);
    const { count = 0, first = tally.last } = this.tallies.get(key) ?? {};
    this.tallies.delete(key);
    this.tallies.set(key, { ...tally, count: count + 1, first });
  }

  /** How many of a tally's successes are still here. */
  countOf(tally: RankedCheckpoint): number {
    return this.tallies.get(tallyKey(tally))?.count ?? 0;
  }

  write(db: Database): void {
    let seq = lastSeq(db);
    const isUnhurried = (this.results[0]?.time ?? 0) - this.#lastWrittenTime >= UNHURRIED_MS;
    for (const { host, probe, time, json, isSuccess, isReal } of this.results) {
      const id = ensureProbe(db, host, probe);
      const row = isUnhurried ? deflateRow(json) : json;
      db.run('INSERT INTO recent VALUES (?, (SELECT head_seq FROM probes WHERE id = ?), ?, ?)', ++seq, id, time, row);
      db.run(
        `UPDATE probes SET head_seq = ?1, latest_seq = iif(?2 OR latest_seq IS NULL, ?1, latest_seq),
           success_seq = iif(?3, ?1, success_seq), waiting = waiting + 1,
           waiting_since = min(coalesce(waiting_since, ?4), ?4)
         WHERE id = ?5`,
        ...[seq, Number(isReal), Number(isSuccess), time, id],
      );
    }
    for (const tally of this.tallies.values()) addCheckpoint(db, tally);
  }

  markWritten(): void {
    this.#lastWrittenTime = this.results.at(-1)?.time ?? this.#lastWrittenTime;
    this.results = [];
    this.tallies.clear();
    this.#length = 0;
  }

  /** Called after a commit that failed, so that a healthy store never drops anything. */
  trim(): void {
    let count = 0;
    while (this.#length > MAX_JSON_LENGTH) this.#length -= (this.results[count++] as Staged).json.length;
    this.results.splice(0, count);
    this.dropped += count;
  }
}

function tallyKey({ host, probe, day }: RankedCheckpoint): string {
  return `${probeKey(host, probe)}\n${day}`;
}
