import { gzipSync } from 'node:zlib';
import { type Clock, systemClock } from '../../base/clock.ts';
import { formatSize } from '../../base/text/quantity.ts';
import {
  BATCH_TYPE,
  type BatchHead,
  type BatchReply,
  type CurrentState,
  digest,
  LIMITS,
  type Manifest,
  type RunRequest,
  type SessionRequest,
  type WaitReply,
  type WaitRequest,
  withoutBulk,
} from '../../model/agent-protocol.ts';
import type { Result } from '../../model/result.ts';
import type { Silence } from '../../model/silence.ts';
import type { Batch } from '../output.ts';
import type { Client } from './client.ts';
import { jsonMessage } from './connection.ts';

const OPEN_TIMEOUT_MS = 15_000;
const MAX_STATES_LENGTH = 512 * 1024;

/** What an agent reports about itself, besides its results. */
export interface AgentState {
  probes: CurrentState[];
  problems: string[];
  silences?: Silence[];
}

/** A series of calls with no failure between them. It remembers the state that it has sent, and sends only changes. */
export class Session {
  readonly store: string;
  /** The last sequence number that the cortex had when the session began. */
  readonly position: number;
  isShared = false;
  readonly #client: Client;
  readonly #id: string;
  readonly #clock: Clock;
  readonly #sentStates = new Map<string, string>();
  #sentOwnState: string | undefined;

  static async open(
    client: Client,
    store: string,
    manifest: Manifest,
    signal: AbortSignal,
    clock: Clock = systemClock,
    instance?: string,
  ): Promise<Session> {
    const manifestId = digest(JSON.stringify(manifest));
    const message = (more: Partial<SessionRequest> = {}): ReturnType<typeof jsonMessage> => ({
      ...jsonMessage({ store, now: clock.now(), manifestId, instance, ...more } satisfies SessionRequest),
      timeoutMs: OPEN_TIMEOUT_MS,
    });
    type Reply = { session: string; position: number; isShared: true; needsManifest: true };
    let reply = await client.connect<Reply>('session', message, signal);
    if (reply.needsManifest) reply = await client.post<Reply>('session', message({ manifest }), signal);
    const { session, position = -1 } = reply;
    if (typeof session !== 'string' || !Number.isSafeInteger(position) || position < 0) throw notUnderstood();
    return Object.assign(new Session(client, session, store, position, clock), { isShared: reply.isShared === true });
  }

  private constructor(client: Client, id: string, store: string, position: number, clock: Clock) {
    this.#clock = clock;
    this.#client = client;
    this.#id = id;
    this.store = store;
    this.position = position;
  }

  hasUnsent(agent: AgentState): boolean {
    return this.#sentOwnState !== ownStateOf(agent) || agent.probes.some((state) => this.#isUnsent(state));
  }

  /** Resolves once the batch is on the cortex's disk, and returns the reasons for any results that it left out. */
  async send({ results, after, through }: Batch, agent: AgentState, signal: AbortSignal): Promise<string[]> {
    const runs = new Set(results.map(({ run_id }) => run_id));
    const states: CurrentState[] = [];
    let length = 0;
    for (const { result, ...rest } of agent.probes.filter((state) => this.#isUnsent(state))) {
      if (length > MAX_STATES_LENGTH) break;
      const isInBatch = result === undefined || runs.has(result.run_id);
      states.push(
        isInBatch ? { ...rest, run: result?.run_id } : { ...rest, result: JSON.parse(jsonWithinLimit(result)) },
      );
      length += JSON.stringify(states.at(-1)).length;
    }
    const head: BatchHead = {
      session: this.#id,
      after,
      through,
      standings: states,
      troubles: agent.problems,
      silences: agent.silences,
    };
    const body = gzipSync([JSON.stringify(head), ...results.map(jsonWithinLimit)].join('\n'));
    const headers = { 'Content-Type': BATCH_TYPE, 'Content-Encoding': 'gzip' };
    const { refusals } = await this.#client.post<BatchReply>('results', { headers, body }, signal);
    if (!Array.isArray(refusals)) throw notUnderstood();
    for (const state of states) this.#sentStates.set(keyOf(state), versionOf(state));
    this.#sentOwnState = ownStateOf(agent);
    return refusals.map(String);
  }

  /** The heartbeat. The cortex answers when it has runs to request, or after a while with none. */
  async wait(taken: string[], signal: AbortSignal): Promise<RunRequest[]> {
    const message = jsonMessage({ session: this.#id, now: this.#clock.now(), taken } satisfies WaitRequest);
    const { runs } = await this.#client.post<WaitReply>(
      'wait',
      { ...message, timeoutMs: LIMITS.holdMs + 10_000 },
      signal,
    );
    if (!Array.isArray(runs)) throw notUnderstood();
    return runs;
  }

  #isUnsent(state: CurrentState): boolean {
    return this.#sentStates.get(keyOf(state)) !== versionOf(state);
  }
}

function ownStateOf({ problems, silences }: AgentState): string {
  return JSON.stringify([problems, silences]);
}

function keyOf({ host, probe }: CurrentState): string {
  return `${host}\n${probe}`;
}

function versionOf({ run, result, history, periods }: CurrentState): string {
  return `${run ?? result?.run_id} ${JSON.stringify([history, periods])}`;
}

function jsonWithinLimit(result: Result): string {
  const json = JSON.stringify(result);
  if (json.length <= LIMITS.resultLength) return json;
  const why = `the samples and the report stay on the host: the cortex takes ${formatSize(LIMITS.resultLength)} a result`;
  return JSON.stringify(withoutBulk(result, why));
}

function notUnderstood(): Error {
  return new Error('the server is not a cortex: its answer is not understood');
}
