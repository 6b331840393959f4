import { HOUR } from '../../base/text/quantity.ts';
import type { Answer } from '../output.ts';
import type { Parcel, Verdict } from './protocol.ts';

const POINTS_IN_A_REQUEST = 5000;
/** Prometheus refuses what is an hour older than its newest sample. */
const OLD_MS = 2 * HOUR;

type Retry = Extract<Answer, { kind: 'retry' }>;
type Post = (parcels: Parcel[]) => Promise<Verdict>;

/**
 * Delivers parcels in the order of time, and each only once. An engine may refuse a whole request for one old sample,
 * so a refused request is halved until the parcels to blame are found.
 */
export class Courier {
  /** Requests that are yet to be made, the next one first. */
  readonly #requests: Parcel[][] = [];
  #refusals: string[] = [];

  get isIdle(): boolean {
    return this.#requests.length === 0;
  }

  add(parcels: Parcel[]): void {
    let size = Number.POSITIVE_INFINITY;
    for (const parcel of parcels.toSorted((a, b) => a.time - b.time)) {
      const points = parcel.points.length + parcel.ended.length;
      if (size + points > POINTS_IN_A_REQUEST) {
        this.#requests.push([]);
        size = 0;
      }
      this.#requests.at(-1)?.push(parcel);
      size += points;
    }
  }

  refuse(parcels: Pick<Parcel, 'host' | 'probe' | 'time'>[], reason: string): void {
    for (const { host, probe, time } of parcels) {
      if (probe !== undefined) this.#refusals.push(`${probe} of ${host} at ${new Date(time).toISOString()}: ${reason}`);
    }
  }

  takeRefusals(): string[] {
    return this.#refusals.splice(0);
  }

  /** After a `retry` or a throw, the next call goes on where this one stopped. */
  async deliver(post: Post, now: number): Promise<Retry | undefined> {
    for (let [parcels] = this.#requests; parcels !== undefined; [parcels] = this.#requests) {
      const verdict = await post(parcels);
      if (verdict.kind === 'retry') return verdict;
      const isSplit = verdict.kind === 'split' && parcels.length > 1 && !(await this.#areTooOld(parcels, post, now));
      const half = Math.ceil(parcels.length / 2);
      this.#requests.splice(
        0,
        1,
        ...(isSplit ? [parcels.slice(0, half), parcels.slice(half)] : []).filter((part) => part.length > 0),
      );
      if (verdict.kind !== 'taken' && !isSplit) this.refuse(parcels, verdict.reason);
      if (verdict.kind === 'taken' && verdict.leftOut !== undefined) this.#refusals.push(verdict.leftOut);
    }
    return undefined;
  }

  /**
   * Halving would spend two requests on each result of an imported year. If the two newest of some old parcels are
   * each refused alone, the older ones have no chance. One that is taken leaves the list.
   */
  async #areTooOld(parcels: Parcel[], post: Post, now: number): Promise<boolean> {
    if (parcels.length < 8 || parcels.some(({ time }) => time > now - OLD_MS)) return false;
    for (const parcel of parcels.slice(-2)) {
      const { kind } = await post([parcel]);
      if (kind === 'taken') parcels.splice(parcels.indexOf(parcel), 1);
      if (kind !== 'split') return false;
    }
    return true;
  }
}
