import { ensureProbe } from './results/tables.ts';
import type { StagedResult } from './results/write-own.ts';
import type { Database } from './sqlite/database.ts';

/** A probe's successes on one day. `first` and `last` are epoch milliseconds, in the order of recording. */
export interface Checkpoint {
  probe: string;
  count: number;
  first: number;
  last: number;
}

/** A checkpoint with its host and day. A probe's last success is the one with the highest rank. */
export interface RankedCheckpoint extends Checkpoint {
  host: string;
  day: string;
  /** Grows with each success of the probe, even when the clock goes back. */
  rank: number;
}

/** One text for a host and a probe. The run ids of imported results have its digest, so its form cannot change. */
export function storeKey(host: string, probe: string): string {
  return `${host}\n${probe}`;
}

/** A probe's checkpoint after one more success. */
export function withSuccess(
  before: RankedCheckpoint | undefined,
  host: string,
  probe: string,
  day: string,
  time: number,
  rank: number = Math.max(time, (before?.rank ?? 0) + 1),
): RankedCheckpoint {
  const today = before?.day === day ? before : undefined;
  return { host, probe, day, count: (today?.count ?? 0) + 1, first: today?.first ?? time, last: time, rank };
}

export function readCheckpoints(db: Database, host: string, day: string): Checkpoint[] {
  return db.all<Checkpoint>(
    `SELECT name AS probe, count, first, last FROM probes
     CROSS JOIN checkpoints ON day = ? AND checkpoints.probe = id WHERE host = ?`,
    day,
    host,
  );
}

/** Each probe's last success, by `storeKey`. */
export function readLastSuccesses(db: Database, spooled: readonly StagedResult[]): Map<string, RankedCheckpoint> {
  const rows = db.all<RankedCheckpoint>(
    `SELECT host, name AS probe, day, count, first, last, success_rank AS rank FROM probes
     CROSS JOIN checkpoints ON day = success_day AND checkpoints.probe = id`,
  );
  const successes = new Map(rows.map((row) => [storeKey(row.host, row.probe), row]));
  for (const { host, probe, time, checkpoint } of spooled) {
    if (checkpoint === undefined) continue;
    const key = storeKey(host, probe);
    successes.set(key, withSuccess(successes.get(key), host, probe, checkpoint.day, time, checkpoint.rank));
  }
  return successes;
}

/** Adds successes to their day, and makes them the probe's last. */
export function addCheckpoint(db: Database, checkpoint: RankedCheckpoint): void {
  writeCheckpoint(db, checkpoint, 'count + excluded.count');
}

/** Puts back a last success that the database has lost. */
export function restoreCheckpoint(db: Database, checkpoint: RankedCheckpoint): void {
  writeCheckpoint(db, checkpoint, 'max(count, excluded.count)');
}

function writeCheckpoint(
  db: Database,
  { host, probe, day, count, first, last, rank }: RankedCheckpoint,
  newCount: string,
): void {
  const id = ensureProbe(db, host, probe);
  db.run(
    `INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = ${newCount}, last = excluded.last`,
    ...[day, id, count, first, last],
  );
  db.run('UPDATE probes SET success_day = ?, success_rank = ? WHERE id = ?', day, rank, id);
}
