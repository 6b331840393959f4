import { ensureProbe } from './results/tables.ts';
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

export function probeKey(host: string, probe: string): string {
  return `${host}\n${probe}`;
}

export function readCheckpoints(db: Database, host: string, day: string): Checkpoint[] {
  return db.all<Checkpoint>(
    `SELECT name AS probe, count, first, last FROM probes
     CROSS JOIN checkpoints ON day = ? AND checkpoints.probe = id WHERE host = ?`,
    day,
    host,
  );
}

export function readLastSuccesses(db: Database): RankedCheckpoint[] {
  return db.all<RankedCheckpoint>(
    `SELECT host, name AS probe, day, count, first, last, success_rank AS rank FROM probes
     CROSS JOIN checkpoints ON day = success_day AND checkpoints.probe = id`,
  );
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
