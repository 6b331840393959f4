import { randomUUID } from 'node:crypto';
import { waitAtMost } from '../../base/deadline.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { LIMITS, type RunRequest } from '../../model/agent-protocol.ts';
import type { Outbox } from '../../store/results/outbox.ts';
import { defineState, type StateTable } from '../../store/state.ts';
import type { Store } from '../../store/store.ts';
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
}

const progressByHost = defineState<Progress>('fleet/progress/');

interface Session {
  id: string;
  agentStore: string;
  ownStore: string | undefined;
  /** Ends the agent's long poll, if one is open. */
  release?: () => void;
}

/** Each host's open session. A new one ends the previous one, so that a delayed request cannot change anything. */
export class AgentSessions {
  readonly #savedProgress: StateTable<Progress>;
  readonly #commit: () => void;
  readonly #outbox: Outbox;
  readonly #open = new Map<string, Session>();
  readonly #runs = new Map<string, (RunRequest & { until: number })[]>();

  constructor(store: Store, commit: () => void) {
    this.#savedProgress = progressByHost(store.state);
    this.#commit = commit;
    this.#outbox = store.outbox();
  }

  begin(host: string, agentStore: string): { session: string; position: number } {
    const ownStore = this.#outbox.head()?.store;
    if (ownStore === undefined) throw new Refused(503, 'the cortex cannot read its store');
    this.end(host);
    const session = { id: randomUUID(), agentStore, ownStore };
    this.#open.set(host, session);
    return { session: session.id, position: this.#progress(host, session).seq };
  }

  end(host: string): void {
    this.#open.get(host)?.release?.();
    this.#open.delete(host);
  }

  endAll(): void {
    for (const host of this.#open.keys()) this.end(host);
  }

  /** Refuses unless this is the host's session, and the cortex still has the store that it began on. */
  require(host: string, id: string): Session {
    const session = this.#open.get(host);
    if (session?.id === id && session.ownStore === this.#outbox.head()?.store) return session;
    throw new Refused(409, 'the session has ended; if that keeps happening, two agents share this credential');
  }

  /** Records the position after a batch. The commit that stores the batch saves it. */
  advance(
    host: string,
    session: Session,
    { after, through }: { after: number; through: number },
    refusedOtherHost: boolean,
  ): void {
    if (session.agentStore === '') return;
    const { stores, refusedAfter = refusedOtherHost ? after : undefined } = this.#progress(host, session);
    this.#savedProgress.set(host, { stores, seq: through, refusedAfter });
  }

  /** Makes a collector resend from its first refused result, after its allowed hosts have changed. */
  resendRefused(host: string): void {
    const saved = this.#savedProgress.get(host);
    if (saved?.refusedAfter !== undefined)
      this.#savedProgress.set(host, { stores: saved.stores, seq: saved.refusedAfter });
    this.#commit();
    this.end(host);
  }

  requestRun(host: string, probe: string, force: boolean, collected?: string): void {
    const waiting = this.#waitingRuns(host);
    if (waiting.length >= MAX_RUNS) throw new Refused(429, `${host} has yet to take ${MAX_RUNS} requests to run`);
    this.#runs.set(host, [
      ...waiting,
      { id: randomUUID(), probe, force, host: collected, until: performance.now() + RUN_REQUEST_TTL_MS },
    ]);
    this.#open.get(host)?.release?.();
  }

  /** Resolves when there are runs to ask for, the session ends, or the time is up. */
  async wait(host: string, id: string, taken: string[]): Promise<RunRequest[]> {
    const session = this.require(host, id);
    const remaining = this.#waitingRuns(host).filter((run) => !taken.includes(run.id));
    this.#runs.set(host, remaining);
    if (this.#waitingRuns(host).length === 0) {
      session.release?.();
      const released = new Promise<void>((resolve) => {
        session.release = resolve;
      });
      await waitAtMost(LIMITS.holdMs, released);
      this.require(host, id);
    }
    return this.#waitingRuns(host).map(({ until: _, ...run }) => run);
  }

  #waitingRuns(host: string): (RunRequest & { until: number })[] {
    return this.#runs.get(host)?.filter(({ until }) => until > performance.now()) ?? [];
  }

  #progress(host: string, { agentStore, ownStore }: Session): Progress {
    const stores = `${agentStore} ${ownStore}`;
    const saved = this.#savedProgress.get(host);
    return saved?.stores === stores ? saved : { stores, seq: 0 };
  }
}
