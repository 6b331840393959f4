import { HOUR } from '../../base/text/quantity.ts';
import type { SendResult } from '../output.ts';
import type { PointGroup, PushResult } from './protocol.ts';

const POINTS_IN_A_REQUEST = 5000;
/** Prometheus refuses what is an hour older than its newest sample. */
const OLD_MS = 2 * HOUR;

type Retry = Extract<SendResult, { kind: 'retry' }>;
type Post = (groups: PointGroup[]) => Promise<PushResult>;

/**
 * Sends groups of points in time order, and each only once. An engine may refuse a whole request for one old sample,
 * so a refused request is halved until the bad groups are found.
 */
export class RequestQueue {
  /** Requests that are yet to be made, the next one first. */
  readonly #requests: PointGroup[][] = [];
  #refusals: string[] = [];

  get isIdle(): boolean {
    return this.#requests.length === 0;
  }

  add(groups: PointGroup[]): void {
    let size = Number.POSITIVE_INFINITY;
    for (const group of groups.toSorted((a, b) => a.time - b.time)) {
      const points = group.points.length + group.ended.length;
      if (size + points > POINTS_IN_A_REQUEST) {
        this.#requests.push([]);
        size = 0;
      }
      this.#requests.at(-1)?.push(group);
      size += points;
    }
  }

  refuse(groups: Pick<PointGroup, 'host' | 'probe' | 'time'>[], reason: string): void {
    for (const { host, probe, time } of groups) {
      if (probe !== undefined) this.#refusals.push(`${probe} of ${host} at ${new Date(time).toISOString()}: ${reason}`);
    }
  }

  takeRefusals(): string[] {
    return this.#refusals.splice(0);
  }

  /** After a `retry` or a throw, the next call resumes where this one stopped. */
  async deliver(post: Post, now: number): Promise<Retry | undefined> {
    for (let [groups] = this.#requests; groups !== undefined; [groups] = this.#requests) {
      const outcome = await post(groups);
      if (outcome.kind === 'retry') return outcome;
      const isSplit = outcome.kind === 'split' && groups.length > 1 && !(await this.#areTooOld(groups, post, now));
      const half = Math.ceil(groups.length / 2);
      this.#requests.splice(
        0,
        1,
        ...(isSplit ? [groups.slice(0, half), groups.slice(half)] : []).filter((part) => part.length > 0),
      );
      if (outcome.kind !== 'accepted' && !isSplit) this.refuse(groups, outcome.reason);
      if (outcome.kind === 'accepted' && outcome.leftOut !== undefined) this.#refusals.push(outcome.leftOut);
    }
    return undefined;
  }

  /**
   * Halving would spend two requests on each result of an imported year. If the two newest of some old groups are
   * each refused alone, the older ones would be too. A group that is accepted is removed from the list.
   */
  async #areTooOld(groups: PointGroup[], post: Post, now: number): Promise<boolean> {
    if (groups.length < 8 || groups.some(({ time }) => time > now - OLD_MS)) return false;
    for (const group of groups.slice(-2)) {
      const { kind } = await post([group]);
      if (kind === 'accepted') groups.splice(groups.indexOf(group), 1);
      if (kind !== 'split') return false;
    }
    return true;
  }
}
