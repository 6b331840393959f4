import { gzipSync } from 'node:zlib';
import { formatSize } from '../../base/text/quantity.ts';
import {
  BATCH_TYPE,
  type BatchHead,
  type BatchReply,
  digest,
  LIMITS,
  type Manifest,
  type RunRequest,
  type SessionRequest,
  type Standing,
  type WaitReply,
  type WaitRequest,
  withoutBulk,
} from '../../model/agent-protocol.ts';
import type { Result } from '../../model/result.ts';
import type { Batch } from '../output.ts';
import type { Client } from './client.ts';
import { jsonMessage } from './line.ts';

const GREETING_MS = 15_000;
const STANDINGS_LENGTH = 512 * 1024;

/** What an agent says of itself beside its results. */
export interface Present {
  standings: Standing[];
  troubles: string[];
}

/** A run of calls with no failure between them. It knows what the cortex has been told, and tells it only the rest. */
export class Session {
  readonly store: string;
  /** The last sequence number that the cortex had when the session began. */
  readonly position: number;
  readonly #client: Client;
  readonly #id: string;
  readonly #told = new Map<string, string>();
  #toldTroubles: string | undefined;

  static async open(client: Client, store: string, manifest: Manifest, signal: AbortSignal): Promise<Session> {
    const manifestId = digest(JSON.stringify(manifest));
    const message = (more: Partial<SessionRequest> = {}): ReturnType<typeof jsonMessage> => ({
      ...jsonMessage({ store, now: Date.now(), manifestId, ...more } satisfies SessionRequest),
      timeoutMs: GREETING_MS,
    });
    type Reply = { session: string; position: number; needsManifest: true };
    let reply = await client.connect<Reply>('session', message, signal);
    if (reply.needsManifest) reply = await client.post<Reply>('session', message({ manifest }), signal);
    const { session, position = -1 } = reply;
    if (typeof session !== 'string' || !Number.isSafeInteger(position) || position < 0) throw notUnderstood();
    return new Session(client, session, store, position);
  }

  private constructor(client: Client, id: string, store: string, position: number) {
    this.#client = client;
    this.#id = id;
    this.store = store;
    this.position = position;
  }

  hasUntold({ standings, troubles }: Present): boolean {
    return this.#toldTroubles !== troubles.join('\n') || standings.some((standing) => this.#isUntold(standing));
  }

  /** Resolves once the batch is on the cortex's disk, and gives the reasons for any results that it left out. */
  async send({ results, after, through }: Batch, present: Present, signal: AbortSignal): Promise<string[]> {
    const runs = new Set(results.map(({ run_id }) => run_id));
    const standings: Standing[] = [];
    let length = 0;
    for (const { result, ...rest } of present.standings.filter((standing) => this.#isUntold(standing))) {
      if (length > STANDINGS_LENGTH) break;
      const isInBatch = result === undefined || runs.has(result.run_id);
      standings.push(isInBatch ? { ...rest, run: result?.run_id } : { ...rest, result: JSON.parse(fitted(result)) });
      length += JSON.stringify(standings.at(-1)).length;
    }
    const head: BatchHead = { session: this.#id, after, through, standings, troubles: present.troubles };
    const body = gzipSync([JSON.stringify(head), ...results.map(fitted)].join('\n'));
    const headers = { 'Content-Type': BATCH_TYPE, 'Content-Encoding': 'gzip' };
    const { refusals } = await this.#client.post<BatchReply>('results', { headers, body }, signal);
    if (!Array.isArray(refusals)) throw notUnderstood();
    for (const standing of standings) this.#told.set(keyOf(standing), versionOf(standing));
    this.#toldTroubles = present.troubles.join('\n');
    return refusals.map(String);
  }

  /** The heartbeat. The cortex answers when it has runs to ask for, or after a while with none. */
  async wait(taken: string[], signal: AbortSignal): Promise<RunRequest[]> {
    const message = jsonMessage({ session: this.#id, now: Date.now(), taken } satisfies WaitRequest);
    const { runs } = await this.#client.post<WaitReply>(
      'wait',
      { ...message, timeoutMs: LIMITS.holdMs + 10_000 },
      signal,
    );
    if (!Array.isArray(runs)) throw notUnderstood();
    return runs;
  }

  #isUntold(standing: Standing): boolean {
    return this.#told.get(keyOf(standing)) !== versionOf(standing);
  }
}

function keyOf({ host, probe }: Standing): string {
  return `${host}\n${probe}`;
}

function versionOf({ run, result, history }: Standing): string {
  return `${run ?? result?.run_id} ${JSON.stringify(history)}`;
}

function fitted(result: Result): string {
  const json = JSON.stringify(result);
  if (json.length <= LIMITS.resultLength) return json;
  const why = `the samples and the report stay on the host: the cortex takes ${formatSize(LIMITS.resultLength)} a result`;
  return JSON.stringify(withoutBulk(result, why));
}

function notUnderstood(): Error {
  return new Error('the server is not a cortex: its answer is not understood');
}
