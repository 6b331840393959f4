import type { Folders } from '../base/folders.ts';
import type { ProbeRef } from '../model/alert.ts';
import { assign } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import type { Store } from '../store/store.ts';
import { latestResults } from '../store/stored-history.ts';
import type { Log } from '../system/log/log.ts';
import { type AlertSource, alertsOf, hasMeasured } from './alerts.ts';
import { isFailure, Pinger } from './pinger.ts';
import { Pipeline } from './pipeline.ts';
import { covers, readSilences } from './silences.ts';
import { alertingState } from './state.ts';

interface Watched {
  probe: Probe;
  hosts: Set<string>;
  /** The latest result of each host on which it is failing. Only a probe with a ping keeps them. */
  failing: Map<string, Result>;
}

/** Feeds an agent's results to the alerting pipeline, and to the probes' pings. */
export class AgentAlerting {
  readonly #log: Log;
  readonly #pipeline: Pipeline;
  readonly #pingers = new Map<string, Pinger>();
  readonly #store: Store;
  #probes = new Map<string, Watched>();

  constructor({ folders, store, log, commit }: { folders: Folders; store: Store; log: Log; commit: () => void }) {
    this.#log = log;
    this.#store = store;
    const source: AlertSource = {
      exists: (probe) => this.#exists(probe),
      current: ({ host, probe }) => {
        const result = store.latest(host).find((each) => each.probe === probe);
        return result && alertsOf(result);
      },
      isMuted: ({ host, probe }, now) =>
        readSilences(folders.state, now).active.some((one) => covers(one, probe, host)),
    };
    this.#pipeline = new Pipeline({ source, state: alertingState(store.state), log, place: folders, commit });
  }

  get unsent(): number {
    return this.#pipeline.unsent;
  }

  apply({ host, probes, notify }: Config): void {
    const latest = latestResults(this.#store);
    const watch = (probe: Probe): Watched => {
      const assignments = assign([probe], host);
      const results = probe.ping === undefined ? [] : assignments.flatMap((each) => latest(each) ?? []);
      const failing = new Map(results.filter(isFailure).map((result) => [result.host, result]));
      return { probe, hosts: new Set(assignments.map((each) => each.host)), failing };
    };
    this.#probes = new Map(probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, watch(probe)]));
    this.#pipeline.apply(notify);
  }

  /** Takes each result as it is staged in the store. */
  observe(result: Result): void {
    if (!this.#exists(result)) return;
    this.#pipeline.notify([alertsOf(result)], Date.now());
    const watched = this.#probes.get(result.probe);
    if (watched?.probe.ping === undefined || !hasMeasured(result)) return;
    const { failing } = watched;
    if (isFailure(result)) failing.set(result.host, result);
    else failing.delete(result.host);
    const pinger = this.#pingers.get(result.probe) ?? new Pinger(result.probe, this.#log);
    this.#pingers.set(result.probe, pinger);
    // All hosts share one URL, where one's success must not be mistaken for another's recovery.
    pinger.ping(watched.probe.ping, failing.values().next().value ?? result);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#pipeline, ...this.#pingers.values()].map((part) => part.stop()));
  }

  #exists({ host, probe }: ProbeRef): boolean {
    return this.#probes.get(probe)?.hosts.has(host) ?? false;
  }
}
