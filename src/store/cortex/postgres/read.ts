import type { Checkpoint } from '../../checkpoints.ts';
import { type PackedResults, resultsOf, type SeriesQuery } from '../../results/read.ts';
import { rowJson } from '../../results/row.ts';
import { type BlockCodec, unpackSeries } from '../block-codec.ts';
import { type ResultReader, yieldingTurns } from '../result-reader.ts';
import type { Queries } from './connection.ts';

interface PackedRow {
  /** Null for a block. */
  seq: number | null;
  time: number;
  is_outline: boolean;
  bytes: Uint8Array;
  details: Uint8Array;
}

export function postgresReader(db: Queries, codec: BlockCodec): ResultReader {
  return {
    async *results(host, probe, span = {}) {
      yield* yieldingTurns(resultsOf(await readPacked(db, host, probe, span, 'all'), span));
    },
    series: async (host, probe, query = {}) =>
      unpackSeries(codec, await readPacked(db, host, probe, query, 'samples'), query),
    async checkpoints(host, day) {
      const sql = `SELECT name AS probe, count, first, last FROM probes JOIN checkpoints ON probe = id
        WHERE host = $1 AND day = $2 ORDER BY name`;
      return (await db.query<Checkpoint>(sql, host, day)).rows;
    },
    async probes(host) {
      const { rows } = await db.query<{ name: string }>('SELECT name FROM probes WHERE host = $1', host);
      return rows.map(({ name }) => name).sort();
    },
    async hasMovedSamples() {
      const sql =
        'SELECT FROM store WHERE moved_until IS NOT NULL AND EXISTS (SELECT FROM blocks WHERE first_time <= moved_until)';
      return (await db.query(sql)).rows.length > 0;
    },
  };
}

/** One statement, so that a result which is being compacted is seen exactly once. */
export async function readPacked(
  db: Queries,
  host: string,
  probe: string,
  query: SeriesQuery,
  part: 'all' | 'samples',
): Promise<PackedResults> {
  const { since = -Infinity, until = Infinity, outlinedBefore = -Infinity } = query;
  const id = '(SELECT id FROM probes WHERE host = $1 AND name = $2)';
  const isOutline = 'last_time < $5 AND first_time >= $3 AND outline IS NOT NULL';
  const { rows } = await db.query<PackedRow>(
    `SELECT NULL AS seq, first_time AS time, ${isOutline} AS is_outline,
       CASE WHEN ${isOutline} THEN outline ELSE samples END AS bytes, ${part === 'all' ? 'details' : "''::bytea AS details"}
     FROM blocks WHERE probe = ${id} AND last_time >= $3 AND first_time <= $4
     UNION ALL SELECT seq, time, false, result, NULL FROM recent WHERE probe = ${id} AND time BETWEEN $3 AND $4
     ORDER BY time`,
    ...[host, probe, asBigint(Math.ceil(since)), asBigint(Math.floor(until)), asBigint(Math.ceil(outlinedBefore))],
  );
  const packed: PackedResults = { blocks: [], entries: [] };
  for (const { seq, time, is_outline, bytes, details } of rows) {
    if (seq === null) packed.blocks.push({ first_time: time, isOutline: Number(is_outline), samples: bytes, details });
    else packed.entries.push({ seq, time, json: rowJson(bytes) });
  }
  return packed;
}

function asBigint(time: number): number {
  return Math.max(Number.MIN_SAFE_INTEGER, Math.min(time, Number.MAX_SAFE_INTEGER));
}
