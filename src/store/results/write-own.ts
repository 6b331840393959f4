// How an agent's own results get into the database: as rows of `recent`, or from the spool straight into blocks.
import { SECOND } from '../../base/text/quantity.ts';
import type { StoredJson } from '../blocks/block.ts';
import { addCheckpoint, type RankedCheckpoint, storeKey, withSuccess } from '../checkpoints.ts';
import type { Database } from '../sqlite/database.ts';
import { compact } from './compaction.ts';
import { deflateRow } from './row.ts';
import { ensureProbe, lastSeq } from './tables.ts';

/** Deflating costs more CPU than storing, and saves most of the writes. It pays when results are this far apart. */
export const DEFLATE_AFTER_MS: number = 10 * SECOND;
/** With fewer of one probe, packing them now would mean packing them several more times. */
const RESULTS_TO_PACK = 100;

/** A result that is not in the database yet. */
export interface StagedResult {
  host: string;
  probe: string;
  time: number;
  json: string;
  /** False for an overlap or an interruption, which must not hide the probe's last real result. */
  countsAsLatest: boolean;
  /** Only a success has one. */
  checkpoint: Pick<RankedCheckpoint, 'day' | 'rank'> | undefined;
}

export function writeRows(db: Database, results: readonly StagedResult[], shouldDeflate: boolean): void {
  let seq = lastSeq(db);
  for (const result of results) writeRow(db, ensureProbe(db, result.host, result.probe), ++seq, result, shouldDeflate);
}

/** Writes results from the spool, with their checkpoints. */
export function writeSpooled(db: Database, results: readonly StagedResult[]): void {
  const byProbe = new Map<string, StagedResult[]>();
  for (const result of results) {
    const key = storeKey(result.host, result.probe);
    if (byProbe.get(key)?.push(result) === undefined) byProbe.set(key, [result]);
  }
  const plans = new Map([...byProbe].map(([key, own]) => [key, planOf(db, own)]));
  let seq = lastSeq(db);
  for (const result of results) {
    const { id, rows, shouldDeflate, toPack } = plans.get(storeKey(result.host, result.probe)) as Plan;
    if (rows === undefined || rows.includes(result)) writeRow(db, id, ++seq, result, shouldDeflate);
    else toPack.push({ seq: ++seq, time: result.time, json: result.json });
  }
  for (const { id, toPack } of plans.values()) if (toPack.length > 0) compact(db, id, toPack);
  for (const own of byProbe.values()) for (const checkpoint of checkpointsOf(own)) addCheckpoint(db, checkpoint);
}

/** How one probe's results are written. */
interface Plan {
  id: number;
  /** Those that become rows, if not all do. */
  rows: (StagedResult | undefined)[] | undefined;
  shouldDeflate: boolean;
  toPack: StoredJson[];
}

function planOf(db: Database, own: StagedResult[]): Plan {
  const [first, last] = [own[0], own.at(-1)] as [StagedResult, StagedResult];
  const pinned = [own.findLast(({ countsAsLatest }) => countsAsLatest) ?? last, own.findLast((one) => one.checkpoint)];
  return {
    id: ensureProbe(db, first.host, first.probe),
    rows: own.length < RESULTS_TO_PACK ? undefined : pinned,
    shouldDeflate: last.time - first.time >= (own.length - 1) * DEFLATE_AFTER_MS && own.length > 1,
    toPack: [],
  };
}

/** One probe's successes, counted for each stretch of them that has the same day. */
function checkpointsOf(own: StagedResult[]): RankedCheckpoint[] {
  const counted: RankedCheckpoint[] = [];
  for (const { host, probe, time, checkpoint } of own) {
    if (checkpoint === undefined) continue;
    const before = counted.at(-1)?.day === checkpoint.day ? counted.pop() : undefined;
    counted.push(withSuccess(before, host, probe, checkpoint.day, time, checkpoint.rank));
  }
  return counted;
}

function writeRow(db: Database, id: number, seq: number, result: StagedResult, shouldDeflate: boolean): void {
  const { time, json, countsAsLatest, checkpoint } = result;
  const row = shouldDeflate ? deflateRow(json) : json;
  db.run('INSERT INTO recent VALUES (?, (SELECT head_seq FROM probes WHERE id = ?), ?, ?)', seq, id, time, row);
  db.run(
    `UPDATE probes SET head_seq = ?1, latest_seq = iif(?2 OR latest_seq IS NULL, ?1, latest_seq),
       success_seq = iif(?3, ?1, success_seq), waiting = waiting + 1,
       waiting_since = min(coalesce(waiting_since, ?4), ?4)
     WHERE id = ?5`,
    ...[seq, Number(countsAsLatest), Number(checkpoint !== undefined), time, id],
  );
}
