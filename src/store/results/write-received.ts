// How a cortex stores the results that agents send: as batches, without duplicates.
import type { Result } from '../../model/result.ts';
import { CORTEX_VERSION, MIGRATIONS } from '../schema.ts';
import type { Database } from '../sqlite/database.ts';
import type { BatchBody, BatchContents } from './batches.ts';
import { readPacked, resultsOf } from './read.ts';
import type { RowValue } from './row.ts';
import { ensureProbe, lastSeq } from './tables.ts';

/** A result that another host recorded. */
export interface ReceivedResult extends Pick<Result, 'host' | 'probe' | 'run_id'> {
  time: number;
  json: string;
  /** For PostgreSQL: `deflateRow(json)`, made before the commit takes its lock. */
  deflated?: RowValue;
  /** The body that it came in, if every line of that is stored as it is. All its results share this object. */
  sentIn?: { body: Uint8Array; count: number };
  /** For a success, the local day that it is checkpointed for. */
  day?: string;
  /** Whether it is the probe's latest result on its host. */
  isLatest: boolean;
}

/** Results of one host, in the order of the body's lines. */
export interface ReceivedBatch {
  host: string;
  body: BatchBody;
  jsonLength: number;
  results: BatchEntry[];
}

type BatchEntry = Pick<ReceivedResult, 'probe' | 'run_id' | 'time' | 'day' | 'isLatest'>;

/** What a batch adds to one probe. */
interface ProbeUpdate {
  id: number;
  storedRuns: Set<string>;
  latestSeq: number | null;
  successSeq: number | null;
  /** Null while nothing is added. */
  newestTime: number | null;
  days: { day: string; count: number; first: number; last: number }[];
}

/** Adds results in their order, each at most once, however often it arrives. */
export function writeReceived(db: Database, batches: ReceivedBatch[]): void {
  if (batches.length === 0) return;
  const version = db.number('PRAGMA user_version');
  if (version < CORTEX_VERSION)
    db.exec(`${MIGRATIONS.slice(version, CORTEX_VERSION).join('')} PRAGMA user_version = ${CORTEX_VERSION}`);
  const seq = batches.reduce((last, batch) => writeBatch(db, batch, last), lastSeq(db));
  db.run('UPDATE store SET spent_seq = ?', seq);
}

/** Numbers its new results from `after` on, and gives the last number. */
function writeBatch(db: Database, { host, body, jsonLength, results }: ReceivedBatch, after: number): number {
  const byProbe = new Map<string, BatchEntry[]>();
  for (const result of results)
    if (byProbe.get(result.probe)?.push(result) === undefined) byProbe.set(result.probe, [result]);
  const updates = new Map(Array.from(byProbe, ([probe, own]) => [probe, beginUpdate(db, host, probe, own)]));
  let [seq, firstTime, lastTime] = [after, Infinity, -Infinity];
  const contents: BatchContents = results.map((result) => {
    const update = updates.get(result.probe) as ProbeUpdate;
    if (update.storedRuns.has(result.run_id)) return null;
    addResult(update, result, ++seq);
    [firstTime, lastTime] = [Math.min(firstTime, result.time), Math.max(lastTime, result.time)];
    return [update.id, result.time];
  });
  if (seq === after) return seq;
  db.run(
    'INSERT INTO batches VALUES (?, (SELECT head_seq FROM batch_hosts WHERE host = ?), ?, ?, ?)',
    ...[seq, host, jsonLength, JSON.stringify(contents), body],
  );
  db.run(
    `INSERT INTO batch_hosts VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET head_seq = ?2, count = count + ?3,
       json_length = json_length + ?4, first_time = min(first_time, ?5), last_time = max(last_time, ?6)`,
    ...[host, seq, seq - after, jsonLength, firstTime, lastTime],
  );
  for (const update of updates.values()) if (update.newestTime !== null) writeUpdate(db, update);
  return seq;
}

/**
 * A result that is later than all before it is new, which is the usual case and costs nothing. Others are looked up by
 * run id. The sender's sequence numbers cannot decide it: after a power cut they are given a second time.
 */
function beginUpdate(db: Database, host: string, probe: string, results: BatchEntry[]): ProbeUpdate {
  const sql = 'SELECT id, newest_time FROM probes WHERE host = ? AND name = ?';
  const { id = ensureProbe(db, host, probe), newest_time = -1 } =
    db.get<{ id: number; newest_time: number }>(sql, host, probe) ?? {};
  const storedRuns = new Set<string>();
  const times = results.map(({ time }) => time).filter((time) => time <= newest_time);
  if (times.length > 0) {
    const span = { since: Math.min(...times), until: Math.max(...times) };
    for (const { run_id } of resultsOf(readPacked(db, host, probe, span, 'all'), span)) storedRuns.add(run_id);
  }
  return { id, storedRuns, latestSeq: null, successSeq: null, newestTime: null, days: [] };
}

function addResult(update: ProbeUpdate, { run_id, time, day, isLatest }: BatchEntry, seq: number): void {
  update.storedRuns.add(run_id);
  update.newestTime = Math.max(update.newestTime ?? time, time);
  if (isLatest) update.latestSeq = seq;
  if (day === undefined) return;
  update.successSeq = seq;
  const counted = update.days.at(-1);
  if (counted?.day === day) [counted.count, counted.last] = [counted.count + 1, time];
  else update.days.push({ day, count: 1, first: time, last: time });
}

function writeUpdate(db: Database, { id, latestSeq, successSeq, newestTime, days }: ProbeUpdate): void {
  const sql = `UPDATE probes SET latest_seq = coalesce(?, latest_seq), success_seq = coalesce(?, success_seq),
    newest_time = max(newest_time, ?) WHERE id = ?`;
  db.run(sql, latestSeq, successSeq, newestTime, id);
  for (const { day, count, first, last } of days) {
    db.run(
      `INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET count = count + excluded.count, last = excluded.last`,
      ...[day, id, count, first, last],
    );
  }
}
