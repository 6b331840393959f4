// The statements of a commit. The caller holds the lock on the cluster's row, so nothing else adds probes or results.
import { deflateSync } from 'node:zlib';
import { storeKey } from '../../checkpoints.ts';
import { resultsOf } from '../../results/read.ts';
import { deflateRow } from '../../results/row.ts';
import type { ReceivedResult } from '../../results/write-received.ts';
import type { Change } from '../storage.ts';
import type { Queries } from './connection.ts';
import { readPacked } from './read.ts';

export const CHANNEL = 'probe_cortex';

interface ProbeRow {
  id: number;
  host: string;
  name: string;
  newest_time: number;
}

const ADD_RESULTS = `
  WITH added AS (
    SELECT seq, probe, time, day, is_latest, substring($6::bytea FROM start FOR length) AS result
    FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::text[], $5::boolean[], $7::int[], $8::int[])
      AS each (seq, probe, time, day, is_latest, start, length)
  ), rows AS (
    INSERT INTO recent (seq, probe, time, result) SELECT seq, probe, time, result FROM added
  ), days AS (
    INSERT INTO checkpoints AS old (probe, day, count, first, last)
    SELECT probe, day, count(*), (array_agg(time ORDER BY seq))[1], (array_agg(time ORDER BY seq DESC))[1]
    FROM added WHERE day IS NOT NULL GROUP BY probe, day
    ON CONFLICT (day, probe) DO UPDATE SET count = old.count + excluded.count, last = excluded.last
  )
  UPDATE probes SET latest_seq = coalesce(latest, latest_seq), success_seq = coalesce(success, success_seq),
    waiting = waiting + count, waiting_since = least(waiting_since, oldest), newest_time = greatest(newest_time, newest)
  FROM (
    SELECT probe, max(seq) FILTER (WHERE is_latest) AS latest, max(seq) FILTER (WHERE day IS NOT NULL) AS success,
      count(*), min(time) AS oldest, max(time) AS newest
    FROM added GROUP BY probe
  ) AS sums WHERE id = probe AND id = ANY($2)`;

const ADD_CHANGE = `
  WITH pairs AS (
    SELECT * FROM unnest($5::text[], $6::text[]) AS pair (key, value)
  ), deleted AS (
    DELETE FROM state WHERE key = ANY(ARRAY(SELECT key FROM pairs WHERE value IS NULL))
  ), written AS (
    INSERT INTO state (key, value) SELECT * FROM pairs WHERE value IS NOT NULL
    ON CONFLICT (key) DO UPDATE SET value = excluded.value
  ), logged AS (
    INSERT INTO changes (version, origin, body) VALUES ($1, $3, $4)
  )
  UPDATE cluster SET version = $1, seq = $2 RETURNING pg_notify('${CHANNEL}', $3)`;

/** Adds the results that are new, in their order, and gives the last sequence number. */
export async function writeResults(tx: Queries, results: ReceivedResult[], lastSeq: number): Promise<number> {
  if (results.length === 0) return lastSeq;
  const byProbe = new Map<string, ReceivedResult[]>();
  for (const result of results) {
    const key = storeKey(result.host, result.probe);
    if (byProbe.get(key)?.push(result) === undefined) byProbe.set(key, [result]);
  }
  const targets = new Map<string, { id: number; storedRuns: Set<string> }>();
  for (const row of await ensureProbes(
    tx,
    [...byProbe.values()].flatMap((all) => all.slice(0, 1)),
  )) {
    const key = storeKey(row.host, row.name);
    targets.set(key, { id: row.id, storedRuns: await findStoredRuns(tx, row, byProbe.get(key) ?? []) });
  }
  let [seq, start] = [lastSeq, 1];
  const added = results.flatMap(({ host, probe, run_id, time, json, deflated, day, isLatest }) => {
    const { id, storedRuns } = targets.get(storeKey(host, probe)) as { id: number; storedRuns: Set<string> };
    if (storedRuns.has(run_id)) return [];
    storedRuns.add(run_id);
    const bytes = (deflated ?? deflateRow(json)) as Uint8Array;
    start += bytes.length;
    return { seq: ++seq, id, time, day, isLatest, bytes, start: start - bytes.length, length: bytes.length };
  });
  if (added.length === 0) return lastSeq;
  const column = (name: keyof (typeof added)[number]): unknown[] => added.map((row) => row[name]);
  // The results travel as one binary value, since an array would be sent in hexadecimal.
  const bytes = Buffer.concat(added.map((row) => row.bytes));
  const columns = (['seq', 'id', 'time', 'day', 'isLatest'] as const).map(column);
  await tx.query(ADD_RESULTS, ...columns, bytes, column('start'), column('length'));
  return seq;
}

/** Stores the state and the registration, and tells the other cortexes. */
export async function writeChange(
  tx: Queries,
  { state = [], registration, statuses }: Change,
  { version, seq, origin }: { version: number; seq: number; origin: string },
): Promise<void> {
  if (registration !== undefined) {
    const sql =
      'INSERT INTO hosts (name, registration) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET registration = $2';
    await tx.query(sql, registration[0], JSON.stringify(registration[1]));
  }
  const body = deflateSync(JSON.stringify({ state, registration, statuses }), { level: 1 });
  const [keys, values] = [state.map(([key]) => JSON.stringify(key)), state.map(([, json]) => json)];
  await tx.query(ADD_CHANGE, version, seq, origin, body, keys, values);
}

async function ensureProbes(tx: Queries, wanted: ReceivedResult[]): Promise<ProbeRow[]> {
  const { rows } = await tx.query<ProbeRow>(
    `WITH found AS (
       SELECT wanted.*, id, newest_time FROM unnest($1::text[], $2::text[]) AS wanted (host, name)
       LEFT JOIN LATERAL (SELECT id, newest_time FROM probes WHERE host = wanted.host AND name = wanted.name LIMIT 1) AS p ON true
     ), added AS (
       INSERT INTO probes (id, host, name)
       SELECT (SELECT coalesce(max(id), 0) FROM probes) + row_number() OVER (), host, name FROM found WHERE id IS NULL
       RETURNING host, name, id, newest_time
     )
     SELECT * FROM found WHERE id IS NOT NULL UNION ALL SELECT * FROM added`,
    wanted.map(({ host }) => host),
    wanted.map(({ probe }) => probe),
  );
  return rows;
}

/** A result that is later than all before it is new, which is the usual case. Others are looked up by run id. */
async function findStoredRuns(tx: Queries, probe: ProbeRow, results: ReceivedResult[]): Promise<Set<string>> {
  const times = results.map(({ time }) => time).filter((time) => time <= probe.newest_time);
  if (times.length === 0) return new Set();
  const span = { since: Math.min(...times), until: Math.max(...times) };
  const stored = resultsOf(await readPacked(tx, probe.host, probe.name, span, 'all'), span);
  return new Set(Array.from(stored, ({ run_id }) => run_id));
}
