import { setTimeout as sleep } from 'node:timers/promises';
import { type Clock, systemClock } from '../../base/clock.ts';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { LIMITS, type Manifest, type RunRequest } from '../../model/agent-protocol.ts';
import type { Result } from '../../model/result.ts';
import type { Batch, Output, SendResult } from '../output.ts';
import { type Client, rejectedWith } from './client.ts';
import { Rejection } from './connection.ts';
import { type AgentState, Session } from './session.ts';

/** With more results than this to send, the probes' current state is sent first, in a call of its own. */
const BACKLOG = 100;
const SHORTEST_WAIT_MS = SECOND;

export interface ShipperParts {
  client: Client;
  manifest: Manifest;
  agentState: () => AgentState;
  instance?: string;
  /** The cortex has said that another agent has the same credential. */
  onShared?: () => void;
  /** Runs a probe of the manifest, and resolves when its result is stored. */
  run: (probe: string, force: boolean, host?: string) => Promise<unknown>;
  wake: () => void;
  clock?: Clock;
  /** Changes a stored result before it is sent. */
  toSend?: (result: Result) => Result;
}

/** The output to a cortex. Between batches it keeps a call open, which is its heartbeat and returns "run now" requests. */
export class Shipper implements Output {
  readonly limits = { results: LIMITS.batchResults, length: LIMITS.resultLength };
  readonly startsWith = 'oldest';
  readonly #parts: ShipperParts;
  #session: Session | undefined;
  #listeningTo: Session | undefined;
  /** Kept across sessions, since the cortex repeats a run request until the agent acknowledges it. */
  #taken: string[] = [];

  constructor(parts: ShipperParts) {
    this.#parts = parts;
  }

  hasPending(): boolean {
    return this.#session?.hasUnsent(this.#parts.agentState()) ?? true;
  }

  async send(batch: Batch, signal: AbortSignal): Promise<SendResult> {
    const wasOpen = this.#session !== undefined;
    try {
      return await this.#send(batch, signal);
    } catch (error) {
      // A proxy may have a lower limit than the cortex.
      const isTooLarge = error instanceof Rejection && error.status === 413 && this.#session !== undefined;
      if (isTooLarge) return { kind: 'refused', reason: error.message };
      this.#session = undefined;
      // The cortex has restarted, or closed an idle connection just now. Neither is an outage.
      if (wasOpen && (rejectedWith(error, 409) || errorCode(error) === 'ECONNRESET')) return this.send(batch, signal);
      const afterMs = error instanceof Rejection ? error.afterMs : undefined;
      return { kind: 'retry', reason: errorMessage(error), afterMs };
    }
  }

  close(): void {
    this.#session = undefined;
    this.#parts.client.close();
  }

  async #send(batch: Batch, signal: AbortSignal): Promise<SendResult> {
    const { client, manifest, agentState, wake, clock = systemClock, toSend } = this.#parts;
    let session = this.#session;
    if (session?.store !== batch.store) {
      this.#session = undefined;
      session = await Session.open(client, batch.store, manifest, signal, clock, this.#parts.instance);
      if (session.isShared) this.#parts.onShared?.();
      const isBehind = session.position < batch.after;
      if (isBehind || batch.results.length > BACKLOG) {
        const seq = Math.min(session.position, batch.after);
        await session.send({ ...batch, results: [], after: seq, through: seq }, agentState(), signal);
      }
      this.#session = session;
      if (isBehind) return { kind: 'rewind', seq: session.position };
    }
    const state = agentState();
    const results = toSend ? batch.results.map(toSend) : batch.results;
    const refusals = await session.send({ ...batch, results }, state, signal);
    // The batch is sent again in a new session, which the cortex refuses until the two clocks agree.
    if (refusals.some((reason) => isRefusedByWrongClock(reason, clock.now()))) {
      throw new Error("the cortex's clock is more than a day behind this host's");
    }
    if (session.hasUnsent(state)) wake();
    if (this.#listeningTo !== session) void this.#listen(session, signal);
    return { kind: 'sent', refusals };
  }

  async #listen(session: Session, signal: AbortSignal): Promise<void> {
    this.#listeningTo = session;
    while (this.#session === session) {
      const pause = sleep(SHORTEST_WAIT_MS, undefined, { ref: false });
      try {
        const runs = await session.wait(this.#taken, signal);
        for (const request of runs) if (!this.#taken.includes(request.id)) this.#run(request);
        this.#taken = runs.map(({ id }) => id);
        // With only daily probes, nothing else would send the agent's own problems to the cortex.
        if (runs.length === 0) this.#parts.wake();
        await pause;
      } catch {
        await pause;
        if (this.#session !== session) return;
        // The next batch, empty if need be, finds and logs the cause.
        this.#session = undefined;
        this.#parts.wake();
      }
    }
  }

  #run({ probe, force, host }: RunRequest): void {
    const { manifest, run, wake } = this.#parts;
    // It fails only if the probe has left the kit meanwhile, and the next manifest says that.
    if (manifest.probes.some(({ name }) => name === probe)) run(probe, force === true, host).then(wake, () => {});
  }
}

/** Whether a result was refused as lying in the future, though by this host's clock it does not. */
function isRefusedByWrongClock(reason: string, now: number): boolean {
  const [, time = ''] = / is dated (\S+), more than a day ahead$/.exec(reason) ?? [];
  return Date.parse(time) <= now;
}
