// The one interface to what a cortex stores. `embedded/` implements it on SQLite, and `postgres/` on PostgreSQL.
import type { HostState } from '../../model/api/types.ts';
import type { Retention } from '../../model/config.ts';
import type { Result } from '../../model/result.ts';
import type { History } from '../../model/schedule/due.ts';
import type { Offloads } from '../results/offload-queue.ts';
import type { OutboxReader } from '../results/outbox.ts';
import type { ReceivedResult } from '../results/write-received.ts';
import type { ResultReader } from './result-reader.ts';
import type { SqlDatabase, SqlReader, Statement } from './sql.ts';

export interface CortexStorage {
  /** Whether other cortexes may use it too. */
  readonly isShared: boolean;
  /** Why it cannot store results, if it cannot. */
  readonly error: string | undefined;
  readonly results: ResultReader;
  /** The tables whose place is `history`. They are written by the statements of a commit. */
  readonly history: SqlReader;
  /** The tables whose place is `accounts`. */
  readonly accounts: SqlDatabase;
  readonly offloads: Offloads;
  outbox(): OutboxReader;

  /** `Replica` makes the next four calls, one at a time. */
  follow(follower: Follower): void;
  /** Gives the follower a snapshot the first time, and then what other cortexes have committed. */
  sync(): Promise<void>;
  /**
   * Stores a commit whole and durably, or rejects. `build` is called once the follower is up to date, and no other
   * cortex can commit until this one has, so its decisions cannot be overtaken.
   */
  commit(build: () => Commit): Promise<void>;
  /** Takes or renews the leader's lease, or gives it up. Returns whether this cortex holds it. */
  lease(isWanted: boolean): Promise<boolean>;

  /** Does a short slice of compaction and retention, and says whether more is left. Only the leader calls it. */
  maintain(retention: Retention, now: number): Promise<boolean>;
  close(): Promise<void>;
}

/** What the cortex must remember about a host, even if it loses its results. */
export interface Registration {
  state: HostState;
  joined?: number;
  /** The digest of the host's credential. A host that a collector reports for has none. */
  credential?: string;
  /** See `hostKey`. It does not allow sending results. */
  key?: string;
  collectsFor: string[];
  /** It has been retired, and no agent has joined under its name since. */
  wasRetired?: true;
}

/** A probe's new status, for the memory of the other cortexes. */
export interface ProbeStatus {
  host: string;
  probe: string;
  history: History;
  current?: Result;
}

/** The part of a commit that every cortex applies to its memory. */
export interface Change {
  /** Keys of the typed state with their JSON, or with null if they are deleted. */
  state?: [key: string, json: string | null][];
  registration?: [host: string, registration: Registration];
  statuses?: ProbeStatus[];
}

export interface Commit extends Change {
  /** Those that are stored already are left out. */
  results?: ReceivedResult[];
  statements?: Statement[];
}

/** All that a cortex keeps in memory. */
export interface Snapshot {
  state: [key: string, json: string][];
  registrations: Map<string, Registration>;
  /** Each probe that has results, with the JSON of its latest. */
  probes: { host: string; probe: string; latest?: string }[];
  /** The database has lost commits that this cortex had seen, as after a restore. */
  isRewound?: boolean;
}

export interface Follower {
  load(snapshot: Snapshot): void;
  apply(change: Change): void;
  /** Called before the next commit is built, so that a former leader stores nothing. */
  onLeaseLost(): void;
  /** Another cortex has committed something, which the next `sync` will bring. */
  onNews(): void;
}
