import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import type { Result } from '../../model/result.ts';
import type { PageLimits } from '../../store/results/outbox.ts';
import { isConclusive } from '../metrics/points.ts';
import { inSlices } from '../metrics/slices.ts';
import type { MetricsSource } from '../metrics/source.ts';
import type { Batch, Output, SendResult } from '../output.ts';
import { type PointGroup, type Protocol, type PushResult, postPoints } from './protocol.ts';
import { RequestQueue } from './request-queue.ts';
import { SeriesTracker } from './series-tracker.ts';

/** One sample from the future would make Prometheus refuse the present, from every host, until then. */
export const FURTHEST_AHEAD_MS: number = 10 * MINUTE;
/** Prometheus refuses what is an hour older than its newest sample, so current state is held back behind a backlog this old. */
const FAR_BEHIND_MS = 30 * MINUTE;
/** A sweep checks every host for changed state and ended series. The pause after it is a multiple of its CPU time. */
const SWEEP_PAUSE = { times: 200, leastMs: SECOND, mostMs: 55 * SECOND };

/** The live state of the agent or cortex that runs the output. */
export interface LiveState {
  source: MetricsSource;
  /** The sequence number of the last stored result. */
  head: () => number;
  /** Makes the loop check `hasPending`. */
  wake: () => void;
}

export interface PushOptions {
  /** Without it, only results are sent: no host state, and no staleness marker for a stale or removed probe. */
  live?: LiveState;
  /** The default is `next`, since most engines refuse old samples. */
  startsWith?: Output['startsWith'];
}

/** Sends results as metrics, in remote write or OTLP. */
export class PushOutput implements Output {
  readonly limits: PageLimits = { results: 1000, length: 1024 * 1024 };
  readonly startsWith: Output['startsWith'];
  readonly #protocol: Protocol;
  readonly #endpoint: Endpoint;
  readonly #live: LiveState | undefined;
  readonly #series = new SeriesTracker();
  readonly #requests = new RequestQueue();
  /** The results of the current batch that are already queued. The batch is offered again after a failure, perhaps with more. */
  #queued = new Set<string>();
  #sweepAt = 0;
  #sweepTimer: NodeJS.Timeout | undefined;

  constructor(protocol: Protocol, endpoint: Endpoint, { live, startsWith = 'next' }: PushOptions = {}) {
    this.#protocol = protocol;
    this.#endpoint = endpoint;
    this.#live = live;
    this.startsWith = startsWith;
  }

  hasPending(): boolean {
    return !this.#requests.isIdle || this.#isSweepDue();
  }

  async send({ results, through }: Batch, signal: AbortSignal): Promise<SendResult> {
    const post = (groups: PointGroup[]): Promise<PushResult> =>
      postPoints(this.#protocol, this.#endpoint, groups, signal);
    const stillFailing = await this.#requests.deliver(post, Date.now());
    if (stillFailing) return stillFailing;

    const groups = await this.#toGroups(results.filter((result) => !this.#queued.has(identify(result))));
    this.#queued = new Set(results.map(identify));
    this.#requests.add(this.#isFarBehind(groups, through) ? groups : groups.concat(await this.#sweep(through)));
    const failing = await this.#requests.deliver(post, Date.now());
    if (failing) return failing;
    this.#queued.clear();
    return { kind: 'sent', refusals: this.#requests.takeRefusals() };
  }

  async #toGroups(results: Result[]): Promise<PointGroup[]> {
    const groups: PointGroup[] = [];
    const timed = results.filter(isConclusive).map((result) => ({ result, time: Date.parse(result.time) }));
    await inSlices(
      timed.sort((a, b) => a.time - b.time),
      ({ result, time }) => {
        if (time >= 0 && time <= Date.now() + FURTHEST_AHEAD_MS) groups.push(this.#series.follow(result));
        else
          this.#requests.refuse([{ ...result, time }], "not sent, as its time cannot be right; check the host's clock");
      },
    );
    return groups;
  }

  #isFarBehind(groups: PointGroup[], through: number): boolean {
    const newest = groups.at(-1)?.time ?? 0;
    return newest < Date.now() - FAR_BEHIND_MS && through < (this.#live?.head() ?? 0);
  }

  #isSweepDue(): boolean {
    return this.#live !== undefined && performance.now() >= this.#sweepAt;
  }

  async #sweep(through: number): Promise<PointGroup[]> {
    if (this.#live === undefined || !this.#isSweepDue()) return [];
    const [began, now, cpuBefore] = [performance.now(), Date.now(), process.cpuUsage()];
    // When every host is silent, no result comes to prompt the next sweep.
    clearTimeout(this.#sweepTimer);
    this.#sweepTimer = setTimeout(this.#live.wake, MINUTE).unref();
    const found: PointGroup[][] = [];
    const sweep = this.#series.sweep(this.#live.source(now), { now, through, head: this.#live.head() });
    await inSlices(sweep, (groups) => found.push(groups));
    const { times, leastMs, mostMs } = SWEEP_PAUSE;
    const { user, system } = process.cpuUsage(cpuBefore);
    this.#sweepAt = began + Math.min(mostMs, Math.max(leastMs, (times * (user + system)) / 1000));
    return found.flat();
  }
}

function identify({ host, probe, run_id }: Result): string {
  return `${host} ${probe} ${run_id}`;
}
