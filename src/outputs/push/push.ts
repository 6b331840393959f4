import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import type { Result } from '../../model/result.ts';
import type { PageLimits } from '../../store/results/outbox.ts';
import { isTelling } from '../metrics/points.ts';
import { inSlices } from '../metrics/slices.ts';
import type { MetricsSource } from '../metrics/source.ts';
import type { Answer, Batch, Output } from '../output.ts';
import { Courier } from './courier.ts';
import { type Parcel, type Protocol, postParcels, type Verdict } from './protocol.ts';
import { Streams } from './streams.ts';

/** One sample from the future would make Prometheus refuse the present, from every host, until then. */
export const FURTHEST_AHEAD_MS: number = 10 * MINUTE;
/** Prometheus refuses what is an hour older than its newest sample, so the present waits for a backlog this old. */
const FAR_BEHIND_MS = 30 * MINUTE;
/** A sweep is followed by a rest of this many times its CPU time, within limits. */
const SWEEP_REST = { times: 200, leastMs: SECOND, mostMs: 55 * SECOND };

/** What an output may ask of the agent or cortex that it is in. */
export interface Watch {
  source: MetricsSource;
  /** The sequence number of the last stored result. */
  head: () => number;
  /** Has the loop ask `hasNews`. */
  wake: () => void;
}

export interface PushOptions {
  /** Without it, only results are sent: no standing, and no end for a stale or removed probe. */
  watch?: Watch;
  /** The default is `next`, since most engines refuse old samples. */
  startsWith?: Output['startsWith'];
}

/** Sends results as metrics, in remote write or OTLP. */
export class PushOutput implements Output {
  readonly limits: PageLimits = { results: 1000, length: 1024 * 1024 };
  readonly startsWith: Output['startsWith'];
  readonly #protocol: Protocol;
  readonly #endpoint: Endpoint;
  readonly #watch: Watch | undefined;
  readonly #streams = new Streams();
  readonly #courier = new Courier();
  /** The results of the batch under way. It is offered again after a failure, perhaps with more. */
  #accepted = new Set<string>();
  #sweepAt = 0;
  #alarm: NodeJS.Timeout | undefined;

  constructor(protocol: Protocol, endpoint: Endpoint, { watch, startsWith = 'next' }: PushOptions = {}) {
    this.#protocol = protocol;
    this.#endpoint = endpoint;
    this.#watch = watch;
    this.startsWith = startsWith;
  }

  hasNews(): boolean {
    return !this.#courier.isIdle || this.#isSweepDue();
  }

  async send({ results, through }: Batch, signal: AbortSignal): Promise<Answer> {
    const post = (parcels: Parcel[]): Promise<Verdict> => postParcels(this.#protocol, this.#endpoint, parcels, signal);
    const stillFailing = await this.#courier.deliver(post, Date.now());
    if (stillFailing) return stillFailing;

    const parcels = await this.#pack(results.filter((result) => !this.#accepted.has(identify(result))));
    this.#accepted = new Set(results.map(identify));
    this.#courier.add(this.#isFarBehind(parcels, through) ? parcels : parcels.concat(await this.#sweep(through)));
    const failing = await this.#courier.deliver(post, Date.now());
    if (failing) return failing;
    this.#accepted.clear();
    return { kind: 'sent', refusals: this.#courier.takeRefusals() };
  }

  async #pack(results: Result[]): Promise<Parcel[]> {
    const parcels: Parcel[] = [];
    const timed = results.filter(isTelling).map((result) => ({ result, time: Date.parse(result.time) }));
    await inSlices(
      timed.sort((a, b) => a.time - b.time),
      ({ result, time }) => {
        if (time >= 0 && time <= Date.now() + FURTHEST_AHEAD_MS) parcels.push(this.#streams.follow(result));
        else
          this.#courier.refuse([{ ...result, time }], "not sent, as its time cannot be right; check the host's clock");
      },
    );
    return parcels;
  }

  #isFarBehind(parcels: Parcel[], through: number): boolean {
    const newest = parcels.at(-1)?.time ?? 0;
    return newest < Date.now() - FAR_BEHIND_MS && through < (this.#watch?.head() ?? 0);
  }

  #isSweepDue(): boolean {
    return this.#watch !== undefined && performance.now() >= this.#sweepAt;
  }

  async #sweep(through: number): Promise<Parcel[]> {
    if (this.#watch === undefined || !this.#isSweepDue()) return [];
    const [began, now, cpuBefore] = [performance.now(), Date.now(), process.cpuUsage()];
    // When every host is silent, no result comes to prompt the next sweep.
    clearTimeout(this.#alarm);
    this.#alarm = setTimeout(this.#watch.wake, MINUTE).unref();
    const found: Parcel[][] = [];
    const sweep = this.#streams.sweep(this.#watch.source(now), { now, through, head: this.#watch.head() });
    await inSlices(sweep, (parcels) => found.push(parcels));
    const { times, leastMs, mostMs } = SWEEP_REST;
    const { user, system } = process.cpuUsage(cpuBefore);
    this.#sweepAt = began + Math.min(mostMs, Math.max(leastMs, (times * (user + system)) / 1000));
    return found.flat();
  }
}

function identify({ host, probe, run_id }: Result): string {
  return `${host} ${probe} ${run_id}`;
}
