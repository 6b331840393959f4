import { setImmediate as nextTurn } from 'node:timers/promises';
import { backoffMs } from '../../base/backoff.ts';
import { errorMessage } from '../../base/errors.ts';
import { counted, SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import { LossCounter } from '../../outputs/logger.ts';
import { StorageError } from '../../store/cortex/sql.ts';
import type { Offloads, OpenBlock } from '../../store/results/offload-queue.ts';
import type { Log } from '../../system/log/log.ts';
import { EngineClient } from './client.ts';
import { compare, sendMissing } from './comparison.ts';
import type { EngineSettings } from './settings.ts';

/** How often samples that the engine lacks are sent again, before they are left in the store permanently. */
export const RESENDS = 3;
const PAUSE_AFTER_FAILURE_MS = 5 * SECOND;

export interface OffloaderParts {
  settings: EngineSettings & { write: Endpoint };
  offloads: Offloads;
  log: Pick<Log, 'write'>;
}

/** Removes values from the store once they can be read back from the engine, and resends those that cannot. */
export class Offloader {
  /** The error that stops it, if any. */
  error: string | undefined;
  readonly #parts: OffloaderParts;
  readonly #stopping = new AbortController();
  readonly #client: EngineClient;
  #running: Promise<void> | undefined;
  #hasBegun: Promise<boolean>;
  #pausedUntil = 0;
  readonly #notKept = new LossCounter();

  constructor(parts: OffloaderParts) {
    this.#parts = parts;
    this.#client = new EngineClient(parts.settings.query, this.#stopping.signal);
    this.#hasBegun = this.#begin();
  }

  /** `sentSeq` is how far every output has sent. Later values stay, since an output still needs them. */
  tick(sentSeq: number, now: number): Promise<void> | undefined {
    this.#logNotKept();
    if (performance.now() < this.#pausedUntil) return undefined;
    this.#running ??= this.#run(sentSeq, now).finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
    this.#logNotKept(0);
  }

  async #begin(): Promise<boolean> {
    try {
      return await this.#parts.offloads.begin();
    } catch {
      return false;
    }
  }

  async #run(sentSeq: number, now: number): Promise<void> {
    const { offloads, settings, log } = this.#parts;
    const { signal } = this.#stopping;
    let block: OpenBlock | undefined;
    try {
      if (!(await this.#hasBegun)) this.#hasBegun = this.#begin();
      await offloads.schedule(sentSeq, now + settings.overlapMs);
      for (block = await offloads.nextDue(now); block && !signal.aborted; block = await offloads.nextDue(now)) {
        if (!(await this.#move(block, now))) return;
        if (this.error !== undefined) log.write('notice', 'output_recovered', 'metrics_store answers again');
        this.error = undefined;
        await nextTurn();
      }
    } catch (error) {
      // The storage reports its own failures.
      if (signal.aborted || error instanceof StorageError) return;
      // To the back of the queue, in case the error is with this block alone.
      if (block)
        await Promise.resolve(offloads.queue(block.row, block.row.tries, now + PAUSE_AFTER_FAILURE_MS)).catch(() => {});
      const message = `${errorMessage(error)}; samples stay in the store meanwhile`;
      if (this.error === undefined) log.write('err', 'output_failing', message);
      this.error = errorMessage(error);
      this.#pausedUntil = performance.now() + PAUSE_AFTER_FAILURE_MS;
    }
  }

  /** False if the block could not be written, which the next tick tries again. */
  async #move(block: OpenBlock, now: number): Promise<boolean> {
    const { offloads, settings } = this.#parts;
    const { tries } = block.row;
    const comparison = await compare(this.#client, block.entries);
    const { withStubs, present, missing } = comparison;
    const isSent = missing > 0 && tries < RESENDS;
    if (isSent) await sendMissing(settings.write, comparison, this.#stopping.signal);
    const key = present > 0 ? await offloads.rewrite({ ...block, entries: withStubs }) : block.row;
    if (key === undefined) return false;
    if (missing > 0 && !isSent) {
      const { probe, host, time } = [...comparison.gaps.keys()][0]?.result ?? {};
      this.#notKept.add(missing, `${probe} of ${host} at ${time}`);
    }
    if (!isSent) return offloads.dequeue(key);
    const waitMs = backoffMs(tries + 1, { firstMs: 2 * settings.overlapMs, longestMs: Number.POSITIVE_INFINITY });
    return offloads.queue(key, tries + 1, Math.max(now, Date.now()) + waitMs);
  }

  #logNotKept(intervalMs?: number): void {
    const samples = this.#notKept.take(intervalMs);
    if (samples === 0) return;
    const message = `metrics_store does not keep ${counted(samples, 'sample')}, such as ${this.#notKept.example}; they stay in the store`;
    this.#parts.log.write('warning', 'output_refused', message);
  }
}
