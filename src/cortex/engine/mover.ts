import { setImmediate as nextTurn } from 'node:timers/promises';
import { errorMessage } from '../../base/errors.ts';
import { counted, MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import type { OffloadQueue, OpenBlock } from '../../store/results/offload-queue.ts';
import type { Log } from '../../system/log/log.ts';
import { EngineClient } from './client.ts';
import { compare, sendMissing } from './comparison.ts';
import type { EngineSettings } from './settings.ts';

/** How often samples that the engine lacks are sent again, before they are left in the store for good. */
export const RESENDS = 3;
const REST_AFTER_FAILURE_MS = 5 * SECOND;
const REPEAT_MS = 10 * MINUTE;

export interface MoverParts {
  settings: EngineSettings & { write: Endpoint };
  handovers: OffloadQueue;
  log: Pick<Log, 'write'>;
}

/** Takes out of the store the values that the engine gives back, and sends again those that it does not. */
export class Mover {
  /** Why it cannot go on, if it cannot. */
  trouble: string | undefined;
  readonly #parts: MoverParts;
  readonly #stopping = new AbortController();
  readonly #client: EngineClient;
  #running: Promise<void> | undefined;
  #hasBegun: boolean;
  #restsUntil = 0;
  #left = { samples: 0, example: '', toldAt: -Infinity };

  constructor(parts: MoverParts) {
    this.#parts = parts;
    this.#client = new EngineClient(parts.settings.query, this.#stopping.signal);
    this.#hasBegun = parts.handovers.begin();
  }

  /** `sentSeq` is how far every output has come: each needs the values that it has yet to send. */
  tick(sentSeq: number, now: number): Promise<void> | undefined {
    const { handovers, settings } = this.#parts;
    this.#hasBegun ||= handovers.begin();
    handovers.schedule(sentSeq, now + settings.overlapMs);
    this.#tellLeft(REPEAT_MS);
    if (performance.now() < this.#restsUntil) return undefined;
    this.#running ??= this.#run(now).finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
    this.#tellLeft(0);
  }

  async #run(now: number): Promise<void> {
    const { handovers, log } = this.#parts;
    const { signal } = this.#stopping;
    let block: OpenBlock | undefined;
    try {
      for (block = handovers.nextDue(now); block && !signal.aborted; block = handovers.nextDue(now)) {
        if (!(await this.#move(block, now))) return;
        if (this.trouble !== undefined) log.write('notice', 'output_recovered', 'metrics_store answers again');
        this.trouble = undefined;
        await nextTurn();
      }
    } catch (error) {
      if (signal.aborted) return;
      // To the back of the queue, in case the trouble is with this block alone.
      if (block) handovers.queue(block.row, block.row.tries, now + REST_AFTER_FAILURE_MS);
      const message = `${errorMessage(error)}; samples stay in the store meanwhile`;
      if (this.trouble === undefined) log.write('err', 'output_failing', message);
      this.trouble = errorMessage(error);
      this.#restsUntil = performance.now() + REST_AFTER_FAILURE_MS;
    }
  }

  /** False if the block could not be written, which the next tick tries again. */
  async #move(block: OpenBlock, now: number): Promise<boolean> {
    const { handovers, settings } = this.#parts;
    const { tries } = block.row;
    const comparison = await compare(this.#client, block.entries);
    const { lightened, present, missing } = comparison;
    const isSent = missing > 0 && tries < RESENDS;
    if (isSent) await sendMissing(settings.write, comparison, this.#stopping.signal);
    const key = present > 0 ? handovers.rewrite({ ...block, entries: lightened }) : block.row;
    if (key === undefined) return false;
    if (missing > 0 && !isSent) {
      const { probe, host, time } = [...comparison.gaps.keys()][0]?.result ?? {};
      this.#left.samples += missing;
      this.#left.example = `${probe} of ${host} at ${time}`;
    }
    if (!isSent) return handovers.dequeue(key);
    return handovers.queue(key, tries + 1, Math.max(now, Date.now()) + settings.overlapMs * 2 ** (tries + 1));
  }

  #tellLeft(quietMs: number): void {
    const { samples, example, toldAt } = this.#left;
    if (samples === 0 || performance.now() - toldAt < quietMs) return;
    this.#left = { samples: 0, example: '', toldAt: performance.now() };
    const message = `metrics_store does not keep ${counted(samples, 'sample')}, such as ${example}; they stay in the store`;
    this.#parts.log.write('warning', 'output_refused', message);
  }
}
