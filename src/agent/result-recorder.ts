import { titleOf } from '../model/assignments.ts';
import type { Probe } from '../model/config.ts';
import type { Json, Report, Result } from '../model/result.ts';
import type { History } from '../model/schedule/due.ts';
import { hasPeriod } from '../model/schedule/schedule.ts';
import { localDay } from '../model/schedule/zone.ts';
import { buildResult, overlapResult } from '../probes/runner/build-result.ts';
import type { StatusChange } from '../probes/runner/debounce.ts';
import { describeChanges, reportChanges } from '../probes/runner/report-changes.ts';
import type { Run, RunStart } from '../probes/runner/runner.ts';
import { readStanding, reportKey, type Standing, standingKey } from '../store/probe-state.ts';
import type { Store } from '../store/store.ts';

export interface Entry {
  result: Result;
  changes: StatusChange[];
  /** Its assignment's, such as `CPU` or `HARDWARE on db1`. */
  title: string;
  /** The result's host, if that was reached over SSH. */
  targetHost?: string;
}

/** One probe's books on one host. It stages each result in the store, with all that the result changes. */
export class ResultRecorder {
  readonly #store: Store;
  readonly #host: string;
  readonly #probe: Probe;
  readonly #durable: boolean;
  #standing: Standing;
  #lastSuccess: number | undefined;

  constructor(store: Store, host: string, probe: Probe) {
    this.#store = store;
    this.#host = host;
    this.#probe = probe;
    this.#durable = hasPeriod(probe.timing) || probe.timing.oncePer !== undefined;
    this.#lastSuccess = store.lastSuccess(host, probe.name)?.time;
    const known = readStanding(store, host, probe.name);
    this.#standing = known ?? { firstSeen: Date.now(), failures: 0, held: [] };
    if (known === undefined) this.#saveStanding();
  }

  get history(): History {
    const { firstSeen, failures, lastFailure } = this.#standing;
    return { firstSeen, failures, lastFailure, lastSuccess: this.#lastSuccess };
  }

  enter(run: Run): Entry {
    const before = this.#standing;
    const { result, states: held, changes } = buildResult(run, before.held, this.#probe.for);
    const after: Standing = { ...before, held };
    if (result.outcome === 'success') {
      this.#lastSuccess = run.time;
      after.failures = 0;
      if (result.report !== undefined) this.#compareReport(result, result.report);
    } else if (result.outcome === 'failure') {
      after.failures++;
      after.lastFailure = Date.now();
    }
    this.#standing = after;
    if (changes.length > 0 || after.failures !== before.failures || isPending(before) || isPending(after)) {
      this.#saveStanding();
    }
    return this.#stage(result, changes, run);
  }

  enterOverlap(start: RunStart): Entry {
    return this.#stage(overlapResult(start, this.#standing.held), [], start);
  }

  #stage(result: Result, changes: StatusChange[], start: RunStart): Entry {
    this.#store.add({ result, day: localDay(start.time, this.#probe.timing.timezone), durable: this.#durable });
    return { result, changes, title: titleOf(start), targetHost: start.remote?.name };
  }

  #saveStanding(): void {
    this.#store.memos.set(standingKey(this.#host, this.#probe.name), this.#standing as Standing & Json);
  }

  #compareReport(result: Result, report: Report): void {
    const key = reportKey(this.#host, this.#probe.name);
    const previous = this.#store.memos.get(key) as Report | undefined;
    const changes = reportChanges(previous ?? report, report);
    if (previous === undefined || changes.length > 0) this.#store.memos.set(key, report);
    if (changes.length === 0) return;
    result.changes = changes;
    result.message = `changed: ${describeChanges(changes)}; ${result.message}`;
  }
}

function isPending({ held }: Standing): boolean {
  return held.some(({ pending }) => pending !== undefined);
}
