// How a cortex stores the results that agents send: as rows of `recent`, without duplicates.
import type { Result } from '../../model/result.ts';
import { probeKey } from '../checkpoints.ts';
import type { Database } from '../sqlite/database.ts';
import { readPacked, resultsOf } from './read.ts';
import { deflateRow, type RowValue } from './row.ts';
import { ensureProbe, lastSeq } from './tables.ts';

const CACHE_KIB = 16 * 1024;
/** A shorter result waits for compaction as plain JSON, since deflating and inflating it costs more than writing it. */
const DEFLATED_FROM_LENGTH = 16 * 1024;

/** A result that another host recorded. */
export interface ReceivedResult extends Pick<Result, 'host' | 'probe' | 'run_id'> {
  time: number;
  json: string;
  /** For PostgreSQL: `deflateRow(json)`, made before the commit takes its lock. */
  deflated?: RowValue;
  /** For a success, the local day that it is checkpointed for. */
  day?: string;
  /** Whether it is the probe's latest result on its host. */
  isLatest: boolean;
}

interface ProbeRow {
  id: number;
  head_seq: number | null;
  latest_seq: number | null;
  success_seq: number | null;
  newest_time: number;
}

/** What a transaction adds to one probe. */
interface ProbeUpdate {
  row: ProbeRow;
  results: ReceivedResult[];
  storedRuns: Set<string>;
  added: number;
  oldest: number;
  days: Map<string, { count: number; first: number; last: number }>;
}

/** Adds results in their order, each at most once, however often it arrives. */
export function writeReceived(db: Database, results: ReceivedResult[]): void {
  // An agent's small cache would not hold the pages that one commit of a fleet touches.
  db.exec(`PRAGMA cache_size = -${CACHE_KIB}`);
  const byProbe = new Map<string, ProbeUpdate>();
  const updates = results.map((result) => {
    const key = probeKey(result.host, result.probe);
    const update = byProbe.get(key) ?? beginUpdate(db, result);
    byProbe.set(key, update);
    update.results.push(result);
    return update;
  });
  for (const update of byProbe.values()) findStoredRuns(db, update);
  let seq = lastSeq(db);
  for (const [index, result] of results.entries()) {
    const update = updates[index] as ProbeUpdate;
    if (!update.storedRuns.has(result.run_id)) addRow(db, update, result, ++seq);
  }
  for (const update of byProbe.values()) if (update.added > 0) writeUpdate(db, update);
}

function beginUpdate(db: Database, { host, probe }: ReceivedResult): ProbeUpdate {
  const sql = 'SELECT id, head_seq, latest_seq, success_seq, newest_time FROM probes WHERE host = ? AND name = ?';
  const row = db.get<ProbeRow>(sql, host, probe) ?? {
    id: ensureProbe(db, host, probe),
    head_seq: null,
    latest_seq: null,
    success_seq: null,
    newest_time: -1,
  };
  return { row, results: [], storedRuns: new Set(), added: 0, oldest: Infinity, days: new Map() };
}

/**
 * A result that is later than all before it is new, which is the usual case and costs nothing. Others are looked up by
 * run id. The sender's sequence numbers cannot decide it: after a power cut they are given a second time.
 */
function findStoredRuns(db: Database, { row, results, storedRuns }: ProbeUpdate): void {
  const times = results.map(({ time }) => time).filter((time) => time <= row.newest_time);
  if (times.length === 0) return;
  const { host, probe } = results[0] as ReceivedResult;
  const span = { since: Math.min(...times), until: Math.max(...times) };
  const runs = new Set(results.map(({ run_id }) => run_id));
  for (const { run_id } of resultsOf(readPacked(db, host, probe, span, 'all'), span)) {
    if (runs.has(run_id)) storedRuns.add(run_id);
  }
}

function addRow(
  db: Database,
  update: ProbeUpdate,
  { run_id, time, json, day, isLatest }: ReceivedResult,
  seq: number,
): void {
  const { row, days } = update;
  const value = json.length < DEFLATED_FROM_LENGTH ? json : deflateRow(json);
  db.run('INSERT INTO recent VALUES (?, ?, ?, ?)', seq, row.head_seq, time, value);
  update.storedRuns.add(run_id);
  update.added++;
  update.oldest = Math.min(update.oldest, time);
  row.head_seq = seq;
  row.newest_time = Math.max(row.newest_time, time);
  if (isLatest) row.latest_seq = seq;
  if (day === undefined) return;
  row.success_seq = seq;
  const { count = 0, first = time } = days.get(day) ?? {};
  days.set(day, { count: count + 1, first, last: time });
}

function writeUpdate(db: Database, { row, added, oldest, days }: ProbeUpdate): void {
  db.run(
    `UPDATE probes SET head_seq = ?, latest_seq = ?, success_seq = ?, newest_time = ?, waiting = waiting + ?,
       waiting_since = min(coalesce(waiting_since, ?6), ?6) WHERE id = ?7`,
    ...[row.head_seq, row.latest_seq, row.success_seq, row.newest_time, added, oldest, row.id],
  );
  for (const [day, { count, first, last }] of days) {
    db.run(
      `INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET count = count + excluded.count, last = excluded.last`,
      ...[day, row.id, count, first, last],
    );
  }
}
