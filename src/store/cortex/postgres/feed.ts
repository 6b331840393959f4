import { inflateSync } from 'node:zlib';
import { rowJson } from '../../results/row.ts';
import { StorageError } from '../sql.ts';
import type { Follower, Snapshot } from '../storage.ts';
import type { Connections, Queries } from './connection.ts';

/** A cortex that is further behind reads a snapshot instead. */
const MAX_CHANGES = 5000;

export interface ClusterRow {
  id: string;
  version: number;
  seq: number;
  leader: string | null;
  term: number;
  is_copying: boolean;
}

interface ChangeRow {
  version: number;
  origin: string;
  body: Uint8Array | null;
}

/** Gives a follower the commits of all cortexes, each once and in their order. */
export class Feed {
  /** The last commit that the follower has. Its origin tells it from another of that number, after a restore. */
  #last: { store: string; version: number; origin: string | undefined } | undefined;

  /** Returns the cluster's row. Undefined if the commits do not follow on from the last, and `load` is needed. */
  async catchUp(db: Queries, follower: Follower, isLocking: boolean): Promise<ClusterRow | undefined> {
    const last = this.#last;
    if (last === undefined) return undefined;
    const results = await db.script(`${isLocking ? 'BEGIN; SELECT * FROM cluster FOR UPDATE' : 'SELECT * FROM cluster'};
      SELECT version, origin, CASE WHEN version > ${last.version} THEN body END AS body FROM changes
      WHERE version >= ${last.version} ORDER BY version LIMIT ${MAX_CHANGES}`);
    const cluster = usable(results.at(-2));
    const changes = (results.at(-1) as ChangeRow[]).filter(({ version }) => version <= cluster.version);
    const fresh = changes.filter(({ version }) => version > last.version);
    const isSamePast =
      last.origin === undefined || (changes[0]?.version === last.version && changes[0].origin === last.origin);
    if (cluster.id !== last.store || !isSamePast || fresh.length !== cluster.version - last.version) return undefined;
    for (const { version, origin, body } of fresh) {
      follower.apply(JSON.parse(inflateSync(body as Uint8Array).toString()));
      this.pass(version, origin);
    }
    return cluster;
  }

  /** Notes a commit that the follower has. */
  pass(version: number, origin: string): void {
    if (this.#last !== undefined) this.#last = { ...this.#last, version, origin };
  }

  /** Reads everything anew. The function that it returns gives that to the follower. */
  async load(db: Connections): Promise<{ cluster: ClusterRow; deliver: (follower: Follower) => void }> {
    const last = this.#last;
    const [clusters, newest, known, state, hosts, probes] = (await db.longTransaction(
      (tx) =>
        tx.script(`SELECT * FROM cluster;
          SELECT origin FROM changes WHERE version = (SELECT version FROM cluster);
          SELECT origin FROM changes WHERE version = ${last?.version ?? 0};
          SELECT key, value FROM state;
          SELECT name, registration FROM hosts;
          SELECT host, name, result FROM probes LEFT JOIN recent ON seq = latest_seq`),
      'ISOLATION LEVEL REPEATABLE READ READ ONLY',
    )) as [
      ClusterRow[],
      ChangeRow[],
      ChangeRow[],
      { key: string; value: string }[],
      { name: string; registration: string }[],
      { host: string; name: string; result: Uint8Array | null }[],
    ];
    const cluster = usable(clusters);
    const isOtherPast = known[0] !== undefined && known[0].origin !== last?.origin;
    const snapshot: Snapshot = {
      state: state.map(({ key, value }) => [JSON.parse(key), value]),
      registrations: new Map(hosts.map(({ name, registration }) => [name, JSON.parse(registration)])),
      probes: probes.map(({ host, name, result }) => ({
        host,
        probe: name,
        latest: result ? rowJson(result) : undefined,
      })),
      isRewound: last !== undefined && (cluster.version < last.version || isOtherPast),
    };
    const deliver = (follower: Follower): void => {
      this.#last = { store: cluster.id, version: cluster.version, origin: newest[0]?.origin };
      follower.load(snapshot);
    };
    return { cluster, deliver };
  }
}

function usable(rows: unknown[] | undefined): ClusterRow {
  const cluster = rows?.[0] as ClusterRow | undefined;
  if (cluster === undefined) throw new StorageError('cannot use the database: its table "cluster" is empty');
  if (!cluster.is_copying) return cluster;
  throw new StorageError('cannot use the database: "probe-agent cortex migrate" has not finished; run it again');
}
