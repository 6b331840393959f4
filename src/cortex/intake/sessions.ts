import { randomUUID } from 'node:crypto';
import { waitAtMost } from '../../base/deadline.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { LIMITS, type RunRequest } from '../../model/agent-protocol.ts';
import type { Replica } from '../../store/cortex/replica.ts';
import { LIVE_PREFIX } from '../../store/cortex/staged-state.ts';
import type { OutboxReader } from '../../store/results/outbox.ts';
import { defineState, type StateTable } from '../../store/state.ts';
import { Refused } from '../refusal.ts';

/** A run request expires after this long, because a later run would surprise whoever asked for it. */
const RUN_REQUEST_TTL_MS = 2 * MINUTE;
const MAX_RUNS = 100;

/** How much of one agent's store the cortex has. */
interface Progress {
  /** The ids of the agent's store and the cortex's. If either changes, shipping starts again from zero. */
  stores: string;
  seq: number;
  /** The position before the first result that was refused for another host. See `resendRefused`. */
  refusedAfter?: number;
  /** The session that sent the last batch. Only cortexes that share a database note it. */
  session?: string;
}

const progressByHost = defineState<Progress>('fleet/progress/');

interface Session {
  id: string;
  agentStore: string;
  ownStore: string;
  begunAt?: number;
}

type WaitingRun = RunRequest & { until: number };

const SESSIONS = `${LIVE_PREFIX}session/`;
const RUNS = `${LIVE_PREFIX}runs/`;

/**
 * Each host's open session. A new one ends the previous one, so that a delayed request cannot change anything.
 * Cortexes that share a database share the sessions too, since a load balancer may send each call to another.
 */
export class AgentSessions {
  readonly #replica: Replica;
  readonly #outbox: OutboxReader;
  readonly #savedProgress: StateTable<Progress>;
  readonly #open: StateTable<Session>;
  readonly #runs: StateTable<WaitingRun[]>;
  /** By host, the function that ends its long poll on this cortex. */
  readonly #polls = new Map<string, () => void>();

  constructor(replica: Replica) {
    this.#replica = replica;
    this.#outbox = replica.storage.outbox();
    this.#savedProgress = progressByHost(replica.state);
    this.#open = defineState<Session>(SESSIONS)(replica.state);
    this.#runs = defineState<WaitingRun[]>(RUNS)(replica.state);
    replica.listen({
      onLoad: ({ isRewound }) => {
        // Agents learn their position only from a new session.
        if (isRewound) for (const [host] of this.#open.list()) this.#open.delete(host);
        this.releaseAll();
      },
      onChange: ({ state = [] }) => {
        for (const [key] of state)
          for (const prefix of [SESSIONS, RUNS]) if (key.startsWith(prefix)) this.#release(key.slice(prefix.length));
      },
    });
  }

  async begin(host: string, agentStore: string): Promise<{ session: string; position: number }> {
    const begun = { session: randomUUID(), position: 0 };
    await this.#replica.commit(() => {
      const ownStore = this.#outbox.head()?.store;
      if (ownStore === undefined) throw new Refused(503, 'the cortex cannot read its store');
      const session = { id: begun.session, agentStore, ownStore, begunAt: Date.now() };
      this.#open.set(host, session);
      begun.position = this.#progress(host, session).seq;
      return { onStored: () => this.#release(host) };
    });
    return begun;
  }

  end(host: string): void {
    this.#open.delete(host);
    this.#release(host);
  }

  /** Answers the long polls on this cortex. Their sessions stay open. */
  releaseAll(): void {
    for (const host of [...this.#polls.keys()]) this.#release(host);
  }

  /** Refuses unless this is the host's session, and the cortex still has the store that it began on. */
  require(host: string, id: string): Session {
    const session = this.#open.get(host);
    if (session?.id === id && session.ownStore === this.#outbox.head()?.store) return session;
    throw sessionEnded();
  }

  /** Records the position after a batch. To be called while the commit that stores the batch is built. */
  advance(host: string, head: { session: string; after: number; through: number }, refusedOtherHost: boolean): void {
    const session = this.require(host, head.session);
    if (session.agentStore === '') return;
    const saved = this.#progress(host, session);
    // A proxy has given up on a frozen cortex and repeated the batch at another, which has taken later ones since.
    if (saved.session === session.id && head.through < saved.seq) throw sessionEnded();
    const { stores, refusedAfter = refusedOtherHost ? head.after : undefined } = saved;
    const id = this.#replica.storage.isShared ? session.id : undefined;
    this.#savedProgress.set(host, { stores, seq: head.through, refusedAfter, session: id });
  }

  /** Makes a collector resend from its first refused result, after its allowed hosts have changed. */
  resendRefused(host: string): Promise<void> {
    return this.#replica.commit(() => {
      const saved = this.#savedProgress.get(host);
      if (saved?.refusedAfter !== undefined)
        this.#savedProgress.set(host, { stores: saved.stores, seq: saved.refusedAfter });
      this.#open.delete(host);
      return { onStored: () => this.#release(host) };
    });
  }

  requestRun(host: string, probe: string, force: boolean, collected?: string): Promise<void> {
    return this.#replica.commit(() => {
      const waiting = this.#waitingRuns(host);
      if (waiting.length >= MAX_RUNS) throw new Refused(429, `${host} has yet to take ${MAX_RUNS} requests to run`);
      const until = Date.now() + RUN_REQUEST_TTL_MS;
      this.#runs.set(host, [...waiting, { id: randomUUID(), probe, force, host: collected, until }]);
      return { onStored: () => this.#release(host) };
    });
  }

  /** Resolves when there are runs to ask for, the session ends, or the time is up. */
  async wait(host: string, id: string, taken: string[]): Promise<RunRequest[]> {
    this.require(host, id);
    const remaining = (): WaitingRun[] => this.#waitingRuns(host).filter((run) => !taken.includes(run.id));
    if (this.#runs.get(host) !== undefined) {
      // In a commit, since the agent names a run only once, and another cortex would ask for it again.
      await this.#replica.commit(() => {
        if (remaining().length === 0) this.#runs.delete(host);
        else this.#runs.set(host, remaining());
        return {};
      });
    }
    if (remaining().length === 0) {
      this.#release(host);
      await waitAtMost(LIMITS.holdMs, new Promise<void>((resolve) => this.#polls.set(host, resolve)));
    }
    this.require(host, id);
    return remaining().map(({ until: _, ...run }) => run);
  }

  #release(host: string): void {
    this.#polls.get(host)?.();
    this.#polls.delete(host);
  }

  #waitingRuns(host: string): WaitingRun[] {
    return this.#runs.get(host)?.filter(({ until }) => until > Date.now()) ?? [];
  }

  #progress(host: string, { agentStore, ownStore }: Session): Progress {
    const stores = `${agentStore} ${ownStore}`;
    const saved = this.#savedProgress.get(host);
    return saved?.stores === stores ? saved : { stores, seq: 0 };
  }
}

export function sessionEnded(): Refused {
  return new Refused(409, 'the session has ended; if that keeps happening, two agents share this credential');
}
