import { inTurn } from '../../base/in-turn.ts';
import { StateStore } from '../state.ts';
import { type Statement, StatementError } from './sql.ts';
import { StagedState } from './staged-state.ts';
import type { Change, Commit, CortexStorage, Snapshot } from './storage.ts';

/** Past this many, the oldest staged statements are dropped. Only a storage that is failing lets them pile up. */
const MAX_STAGED_STATEMENTS = 100_000;

/** What one caller adds to a commit, besides the state that it has set. */
export interface Write extends Pick<Commit, 'results' | 'statements' | 'statuses'> {
  /** Called once it is durable, before the next commit is built. */
  onStored?: () => void;
}

export interface ReplicaListener {
  /** The database has lost commits. `state` still has them, until `onLoad`. */
  onRewind?(): void;
  /** Everything has been read anew. */
  onLoad?(snapshot: Snapshot): void;
  /** Another cortex has committed this, and `state` has it already. */
  onChange?(change: Change): void;
  onLeadEnd?(): void;
}

/** Typed state, and statements that are stored in the same commit. */
export interface StagingState extends StateStore {
  stage(statement: Statement): void;
}

interface Waiting {
  build: () => Write;
  resolve: () => void;
  reject: (error: unknown) => void;
}

/**
 * A cortex's copy of the typed state, and its only way to write to the storage. Reads come from memory. A value that is
 * set goes with the next commit, unless another cortex changes that key first.
 */
export class Replica {
  readonly storage: CortexStorage;
  readonly state: StagingState;
  /** For what only the leader writes. It reads the same values, and ignores writes while this cortex does not lead. */
  readonly leaderState: StagingState;
  readonly #staged = new StagedState();
  readonly #inTurn = inTurn();
  readonly #listeners: ReplicaListener[] = [];
  #statements: { statement: Statement; isLeaders: boolean }[] = [];
  readonly #waiting: Waiting[] = [];
  #nextSync: Promise<void> | undefined;
  #isLoaded = false;
  #isLeading = false;

  constructor(storage: CortexStorage) {
    this.storage = storage;
    this.state = this.#view(false);
    this.leaderState = this.#view(true);
    storage.follow({
      load: (snapshot) => {
        this.endLead();
        if (snapshot.isRewound) for (const listener of this.#listeners) listener.onRewind?.();
        this.#staged.replaceAll(snapshot.state);
        this.#isLoaded = true;
        for (const listener of this.#listeners) listener.onLoad?.(snapshot);
      },
      apply: (change) => {
        for (const [key, json] of change.state ?? []) this.#staged.accept(key, json ?? undefined);
        for (const listener of this.#listeners) listener.onChange?.(change);
      },
      onLeaseLost: () => this.endLead(),
      // The storage reports its own failures.
      onNews: () => void this.sync().catch(() => {}),
    });
  }

  get isLeading(): boolean {
    return this.#isLeading;
  }

  listen(listener: ReplicaListener): void {
    this.#listeners.push(listener);
  }

  /** Resolves when memory has all that any cortex had committed at the time of the call. */
  sync(): Promise<void> {
    if (this.#isLoaded && !this.storage.isShared) return Promise.resolve();
    this.#nextSync ??= this.#inTurn(() => {
      this.#nextSync = undefined;
      return this.storage.sync();
    });
    return this.#nextSync;
  }

  /** Takes or renews the lease, and says whether this cortex leads. */
  lead(): Promise<boolean> {
    return this.#inTurn(async () => {
      if (await this.storage.lease(true)) this.#isLeading = true;
      else this.endLead();
      return this.#isLeading;
    });
  }

  /** Lets another cortex lead without waiting for the lease to expire. */
  async resign(): Promise<void> {
    this.endLead();
    await this.#inTurn(() => this.storage.lease(false));
  }

  /** Discards what the leader has not stored yet, since the next leader works it out again from what is stored. */
  endLead(): void {
    if (!this.#isLeading) return;
    this.#isLeading = false;
    this.#staged.discardLeaders();
    this.#statements = this.#statements.filter(({ isLeaders }) => !isLeaders);
    for (const listener of this.#listeners) listener.onLeadEnd?.();
  }

  /** Stores what is staged. */
  flush(): Promise<void> {
    return this.#staged.hasChanges || this.#statements.length > 0 ? this.commit(() => ({})) : Promise.resolve();
  }

  /**
   * Decides and stores in one step: `build` sees every commit of every cortex. If it throws or the commit fails, the state
   * that it has set is taken back. Calls that wait at the same time share one transaction.
   */
  commit(build: () => Write): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ build, resolve, reject }) === 1)
        void this.#inTurn(() => this.#commitGroup(this.#waiting.splice(0)));
    });
  }

  /** As `commit`, for a host's registration. It is stored alone, so that a failing store does not prevent a revocation. */
  register(build: () => NonNullable<Change['registration']>, onStored: (change: Change) => void): Promise<void> {
    return this.#inTurn(async () => {
      const change: Change = {};
      await this.storage.commit(() => Object.assign(change, { registration: build() }));
      onStored(change);
    });
  }

  async #commitGroup(group: Waiting[]): Promise<void> {
    const built: { waiting: Waiting; write: Write; undo: () => void }[] = [];
    let state: NonNullable<Commit['state']> = [];
    let statements = new Set<Statement>();
    try {
      await this.storage.commit(() => {
        for (const waiting of group) {
          try {
            const { value: write, undo } = this.#staged.undoable(waiting.build);
            built.push({ waiting, write, undo });
          } catch (error) {
            waiting.reject(error);
          }
        }
        state = this.#staged.changes(this.storage.isShared);
        statements = new Set(this.#statements.map(({ statement }) => statement));
        return {
          state,
          results: built.flatMap(({ write }) => write.results ?? []),
          statements: [...statements, ...built.flatMap(({ write }) => write.statements ?? [])],
          statuses: this.storage.isShared ? built.flatMap(({ write }) => write.statuses ?? []) : undefined,
        };
      });
    } catch (error) {
      for (const { undo } of built.reverse()) undo();
      // A refused statement would make every later commit fail too. Its error ends with its SQL.
      if (error instanceof StatementError)
        this.#statements = this.#statements.filter(({ statement }) => !error.message.endsWith(statement.sql));
      // Each is tried alone, so that one host's bad batch does not hold back the others.
      if (error instanceof StatementError && built.length > 1)
        for (const { waiting } of built.reverse()) await this.#commitGroup([waiting]);
      else for (const { reject } of group) reject(error);
      return;
    }
    this.#staged.markStored(state);
    this.#statements = this.#statements.filter(({ statement }) => !statements.has(statement));
    for (const { waiting, write } of built) {
      write.onStored?.();
      waiting.resolve();
    }
  }

  #view(isLeaders: boolean): StagingState {
    const mayWrite = (): boolean => !isLeaders || this.#isLeading;
    return Object.assign(new StateStore(), {
      getJson: (key: string) => this.#staged.get(key),
      listJson: (prefix: string) => this.#staged.list(prefix),
      setJson: (key: string, json: string | undefined) => {
        if (mayWrite()) this.#staged.set(key, json, isLeaders);
      },
      stage: (statement: Statement) => {
        if (mayWrite() && this.#statements.push({ statement, isLeaders }) > MAX_STAGED_STATEMENTS)
          this.#statements.splice(0, MAX_STAGED_STATEMENTS / 10);
      },
    });
  }
}
