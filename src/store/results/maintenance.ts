import { DAY, HOUR, MINUTE } from '../../base/text/quantity.ts';
import type { Retention } from '../../model/config.ts';
import { dropOldIncidents } from '../incidents/sqlite.ts';
import { emptyMemoLog } from '../memos.ts';
import { dropExpiredPeriods } from '../periods.ts';
import type { Database } from '../sqlite/database.ts';
import { fleetWalBytes, isCortexStore, PAGE_BYTES, WAL_BYTES } from '../sqlite/open.ts';
import type { StateStore } from '../state.ts';
import { compactBatches, hostsToCompact } from './compact-batches.ts';
import { compact, trimBlock } from './compaction.ts';
import { RetentionClock } from './retention-clock.ts';

export const ROWS_TO_COMPACT = 120;
const ROWS_TO_COMPACT_WHEN_FULL = 16;
const SLICE_MS = 20;
const MEMO_LOG_MS = 5 * MINUTE;
// New rows reuse free pages, so releasing the last few would only wear the disk.
const SPARE_BYTES = 2 * 1024 * 1024;

/** Compaction and retention, a slice at a time. */
export class Maintenance {
  readonly #state: StateStore;
  readonly #clock: RetentionClock;
  /** Finding them reads every probe, so many are found at once. */
  #dueProbes: { id: number }[] = [];
  #dueHosts: string[] = [];
  #memoLogEmptiedAt = -Infinity;
  #periodsCutoff = -Infinity;
  #incidentsDroppedAt = -Infinity;
  /** The time that the last slice counted ages from. */
  trustedTime = 0;

  constructor(state: StateStore) {
    this.#state = state;
    this.#clock = new RetentionClock(state);
  }

  /** Runs inside a transaction, and says whether more is left. On a full disk it does one step, and keeps no spare. */
  slice(db: Database, retention: Retention, now: number, isDiskFull = false): boolean {
    const started = performance.now();
    const trusted = this.#clock.read(db, now, started);
    this.trustedTime = trusted;
    const cutoff = Math.max(0, trusted - retention.ageMs);
    const slack = Math.min(retention.ageMs / 24, 6 * HOUR);
    const walBytes = isCortexStore(db) ? fleetWalBytes(retention.bytes) : WAL_BYTES;
    const maxBytes = retention.bytes - Math.min(walBytes, retention.bytes / 4);
    this.#dropOldPeriods(cutoff);
    if (Math.abs(trusted - this.#incidentsDroppedAt) >= Math.min(HOUR, (retention.incidentsMs ?? Infinity) / 24)) {
      this.#incidentsDroppedAt = trusted;
      dropOldIncidents(db, retention, trusted);
    }
    if (!isDiskFull && Math.abs(now - this.#memoLogEmptiedAt) >= MEMO_LOG_MS) {
      this.#memoLogEmptiedAt = now;
      emptyMemoLog(db);
    }
    const compactBefore = Math.max(cutoff, trusted - DAY);
    const step = (): boolean =>
      dropOldBlocks(db, cutoff) ||
      this.#compactDueBatches(db, compactBefore, isDiskFull) ||
      this.#compactDue(db, compactBefore) ||
      trimOldBlock(db, cutoff, slack) ||
      dropOldCheckpoints(db, cutoff) ||
      shrink(db, maxBytes, trusted) ||
      releaseFreePages(db, isDiskFull ? 0 : maxBytes);
    while (step()) if (isDiskFull || performance.now() - started > SLICE_MS) return true;
    return false;
  }

  #compactDueBatches(db: Database, before: number, isDiskFull: boolean): boolean {
    if (this.#dueHosts.length === 0) this.#dueHosts = hostsToCompact(db, before, 500);
    const host = this.#dueHosts.shift();
    if (host !== undefined) compactBatches(db, host, isDiskFull);
    return host !== undefined;
  }

  #compactDue(db: Database, before: number): boolean {
    const due = 'SELECT id FROM probes WHERE (waiting >= ? OR waiting_since < ?)';
    if (this.#dueProbes.length === 0) this.#dueProbes = db.all(`${due} LIMIT 500`, ROWS_TO_COMPACT, before);
    const { id } = this.#dueProbes.shift() ?? {};
    if (id !== undefined && db.number(`${due} AND id = ?`, ROWS_TO_COMPACT, before, id) !== 0) compact(db, id);
    return id !== undefined;
  }

  /** Periods are kept in memory, so looking through them once an hour is enough. */
  #dropOldPeriods(cutoff: number): void {
    if (Math.abs(cutoff - this.#periodsCutoff) < HOUR) return;
    this.#periodsCutoff = cutoff;
    // A day earlier, as for checkpoints.
    dropExpiredPeriods(this.#state, cutoff - DAY);
  }
}

function compactOne(db: Database, rows: number, before: number): boolean {
  const probe = db.number('SELECT id FROM probes WHERE waiting >= ? OR waiting_since < ? LIMIT 1', rows, before);
  if (probe !== 0) compact(db, probe);
  return probe !== 0;
}

function dropOldBlocks(db: Database, cutoff: number): boolean {
  return db.run('DELETE FROM blocks WHERE id IN (SELECT id FROM blocks WHERE last_time < ? LIMIT 32)', cutoff) > 0;
}

/** The slack lets most blocks expire whole, without being packed again. */
function trimOldBlock(db: Database, cutoff: number, slack: number): boolean {
  const id = db.number('SELECT id FROM blocks WHERE first_time < ? LIMIT 1', cutoff - slack);
  if (id !== 0) trimBlock(db, id, cutoff);
  return id !== 0;
}

function dropOldCheckpoints(db: Database, cutoff: number): boolean {
  // A day earlier, so that the day has ended in every zone.
  const day = new Date(cutoff - DAY).toISOString().slice(0, 10);
  const sql = `DELETE FROM checkpoints WHERE (day, probe) IN (
    SELECT day, probe FROM checkpoints JOIN probes ON id = probe WHERE day < ? AND day IS NOT success_day LIMIT 1000)`;
  return db.run(sql, day) > 0;
}

/** Compacting batches early makes poor blocks at a high cost, so history of over a day goes first. */
function shrink(db: Database, maxBytes: number, now: number): boolean {
  const { total, free } = space(db);
  if (total - free <= maxBytes) return false;
  return (
    compactOne(db, ROWS_TO_COMPACT_WHEN_FULL, 0) ||
    dropOldestBlock(db, now - DAY) ||
    compactAnyBatches(db) ||
    dropOldestBlock(db, Infinity) ||
    compactOne(db, 1, 0)
  );
}

function dropOldestBlock(db: Database, before: number): boolean {
  const sql = 'DELETE FROM blocks WHERE id = (SELECT id FROM blocks WHERE last_time < ? ORDER BY last_time LIMIT 1)';
  return db.run(sql, before) > 0;
}

function compactAnyBatches(db: Database): boolean {
  const [host] = hostsToCompact(db, Infinity, 1);
  if (host !== undefined) compactBatches(db, host, true);
  return host !== undefined;
}

function releaseFreePages(db: Database, maxBytes: number): boolean {
  const { total, free } = space(db);
  if (free <= (total > maxBytes ? 0 : SPARE_BYTES)) return false;
  db.exec('PRAGMA incremental_vacuum(128)');
  return space(db).total < total;
}

function space(db: Database): { total: number; free: number } {
  return { total: db.number('PRAGMA page_count') * PAGE_BYTES, free: db.number('PRAGMA freelist_count') * PAGE_BYTES };
}
