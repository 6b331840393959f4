import { type Result, type Sample, seriesKey } from '../../model/result.ts';
import type { StoredResult } from '../blocks/block.ts';
import { storeKey } from '../checkpoints.ts';
import { explain } from '../errors.ts';
import { SpoolReader } from '../spool/reader.ts';
import type { Database } from '../sqlite/database.ts';
import { databaseBytes, databasePath } from '../sqlite/files.ts';
import { openToRead, openToWrite } from '../sqlite/open.ts';
import { BLOCK_JSON_LENGTH, BLOCK_RESULTS } from './compaction.ts';
import { importOrigin } from './imported-run.ts';
import { readPacked, resultsOf } from './read.ts';
import { withStaged } from './read-staged.ts';
import { ensureProbe, insertBlock, lastSeq } from './tables.ts';
import type { StagedResult } from './write-own.ts';

const WAIT_MS = 30_000;

/** One sample from outside, or one run that had none. */
export interface Measurement extends Pick<Result, 'host' | 'probe' | 'outcome' | 'status'> {
  time: number;
  message: string;
  sample?: Sample;
}

export type ImportOutcome = { kind: 'added' } | { kind: 'known' } | { kind: 'conflict'; stored: number };

/** Writes earlier measurements straight into blocks, beside a running daemon. They never count as latest or done. */
export class Importer {
  readonly #path: string;
  readonly #spool: SpoolReader;
  #db: Database | undefined;

  constructor(stateDir: string) {
    this.#path = databasePath(stateDir);
    this.#spool = new SpoolReader(stateDir);
  }

  /** Stores those that are new, and calls `onOutcome` for each. */
  add<One extends Measurement>(all: readonly One[], onOutcome: (one: One, outcome: ImportOutcome) => void): void {
    try {
      for (const batch of batches(all)) {
        const db = this.#open();
        const outcomes = db.transaction(() => this.#spool.snapshot(db, (spooled) => addBatch(db, spooled, batch)));
        for (const [index, one] of batch.entries()) onOutcome(one, outcomes[index] as ImportOutcome);
      }
    } catch (error) {
      throw explain(error, this.#path);
    }
  }

  bytes(): number {
    return databaseBytes(this.#path);
  }

  close(): void {
    this.#db?.close();
  }

  #open(): Database {
    if (this.#db === undefined) openToRead(this.#path, WAIT_MS)?.close();
    this.#db ??= openToWrite(this.#path, WAIT_MS);
    return this.#db;
  }
}

/** A block's worth of one probe at a time, so that the daemon never waits long for the lock. */
function* batches<One extends Measurement>(measurements: readonly One[]): Generator<One[]> {
  const byProbe = new Map<string, One[]>();
  for (const one of measurements) {
    const key = storeKey(one.host, one.probe);
    if (byProbe.get(key)?.push(one) === undefined) byProbe.set(key, [one]);
  }
  for (const all of byProbe.values()) {
    let batch: One[] = [];
    let times = 0;
    let length = 0;
    for (const one of all.sort((a, b) => a.time - b.time)) {
      const isNewTime = one.time !== batch.at(-1)?.time;
      if (isNewTime && (times === BLOCK_RESULTS || length >= BLOCK_JSON_LENGTH)) {
        yield batch;
        [batch, times, length] = [[], 0, 0];
      }
      batch.push(one);
      times += Number(isNewTime);
      length += jsonLength(one);
    }
    yield batch;
  }
}

function addBatch(db: Database, spooled: readonly StagedResult[], batch: Measurement[]): ImportOutcome[] {
  const { host, probe, time: since } = batch[0] as Measurement;
  const span = { since, until: batch.at(-1)?.time };
  const known = new Map<string, number>();
  const runsAt = new Map(batch.map(({ time }) => [time, 0]));
  const packed = withStaged(readPacked(db, host, probe, span, 'all'), spooled, { host, probe }, span);
  for (const result of resultsOf(packed, span)) {
    const time = Date.parse(result.time);
    const runs = runsAt.get(time);
    if (runs === undefined) continue;
    runsAt.set(time, runs + 1);
    for (const moved of result.moved_samples ?? []) {
      known.set(identity({ ...result, time, sample: { ...moved, value: 0 } }), Number.NaN);
    }
    for (const sample of result.samples?.length ? result.samples : [undefined]) {
      known.set(identity({ ...result, time, sample }), sample?.value ?? 0);
    }
  }

  const origin = importOrigin(host, probe);
  const seq = lastSeq(db);
  const entries: StoredResult[] = [];
  let length = 0;
  const outcomes = batch.map((one): ImportOutcome => {
    const key = identity(one);
    const value = one.sample?.value ?? 0;
    const stored = known.get(key);
    if (stored !== undefined) return isSame(stored, value) ? { kind: 'known' } : { kind: 'conflict', stored };
    known.set(key, value);
    length += jsonLength(one);
    const last = entries.at(-1);
    if (one.sample && last?.time === one.time && last.result.samples && continues(one, last.result)) {
      last.result.samples.push(one.sample);
    } else {
      const runs = runsAt.get(one.time) ?? 0;
      runsAt.set(one.time, runs + 1);
      entries.push({ seq: seq + entries.length + 1, time: one.time, result: toResult(one, origin, runs) });
    }
    return { kind: 'added' };
  });
  if (entries.length > 0) insertBlock(db, ensureProbe(db, host, probe), entries, length);
  return outcomes;
}

function identity({ time, sample, outcome }: Measurement): string {
  return sample === undefined ? `${time}!${outcome}` : `${time} ${seriesKey(sample)}`;
}

/** A spreadsheet keeps only 15 digits. NaN stands for a value that has moved to a metrics_store. */
function isSame(a: number, b: number): boolean {
  return Number.isNaN(a) || Math.abs(a - b) <= Math.abs(a) * 1e-14;
}

function continues(one: Measurement, result: Result): boolean {
  return one.outcome === result.outcome && one.status === result.status && ['', result.message].includes(one.message);
}

function toResult(one: Measurement, origin: string, run: number): Result {
  const { time, host, probe, outcome, status, message, sample } = one;
  return {
    time: new Date(time).toISOString(),
    host,
    probe,
    run_id: time.toString(16).padStart(12, '0') + origin + run.toString(16).padStart(6, '0'),
    outcome,
    status,
    message,
    attempts: 1,
    duration_ms: 0,
    ...(sample && { samples: [sample] }),
  };
}

function jsonLength({ message, sample }: Measurement): number {
  return message.length + JSON.stringify(sample ?? '').length;
}
