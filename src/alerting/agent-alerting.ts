import { type Clock, systemClock } from '../base/clock.ts';
import type { Folders } from '../base/folders.ts';
import { AGENT_ALERTS, type ProbeAlerts, type ProbeRef } from '../model/alert.ts';
import { assign } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import { type Result, severity } from '../model/result.ts';
import type { Store } from '../store/store.ts';
import { latestResults } from '../store/stored-history.ts';
import { type AlertSource, alertsOf, hasMeasured } from './alerts.ts';
import type { DeliveryParts } from './deliver.ts';
import type { OwnHealth, OwnProblems } from './own-problems.ts';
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

export interface AgentAlertingParts extends Omit<DeliveryParts, 'place'> {
  folders: Folders;
  store: Store;
  own: OwnProblems;
  clock?: Clock;
}

/** Feeds an agent's results and its own problems to the alerting pipeline, and to the probes' pings. */
export class AgentAlerting {
  readonly #parts: AgentAlertingParts;
  readonly #clock: Clock;
  readonly #pipeline: Pipeline;
  readonly #pingers = new Map<string, Pinger>();
  readonly #store: Store;
  #host = '';
  #probes = new Map<string, Watched>();

  constructor(parts: AgentAlertingParts) {
    const { folders, store, clock = systemClock } = parts;
    this.#parts = parts;
    this.#clock = clock;
    this.#store = store;
    const source: AlertSource = {
      exists: (probe) => this.#exists(probe),
      current: (ref) =>
        this.#alertsOf(
          ref,
          store.latest(ref.host).find(({ probe }) => probe === ref.probe),
        ),
      isMuted: ({ host, probe }, now) =>
        readSilences(folders.state, now).active.some((one) => covers(one, probe, host)),
    };
    this.#pipeline = new Pipeline({ ...parts, source, state: alertingState(store.state), place: folders });
  }

  get unsent(): number {
    return this.#pipeline.unsent;
  }

  /** A sentence for each channel that is failing. */
  troubles(): string[] {
    return this.#pipeline.troubles();
  }

  channelFailures(): OwnHealth['channels'] {
    return this.#pipeline.failures();
  }

  apply({ host, probes, notify }: Config): void {
    this.#host = host;
    const latest = latestResults(this.#store);
    const watch = (probe: Probe): Watched => {
      const assignments = assign([probe], host);
      const results = probe.ping === undefined ? [] : assignments.flatMap((each) => latest(each) ?? []);
      const failing = new Map(results.filter(isFailure).map((result) => [result.host, result]));
      return { probe, hosts: new Set(assignments.map((each) => each.host)), failing };
    };
    this.#probes = new Map(probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, watch(probe)]));
    this.#pipeline.apply(notify);
    this.ownProblemsChanged(this.#parts.own.all);
  }

  ownProblemsChanged(probes: readonly ProbeRef[]): void {
    for (const { host, probe } of probes) this.#pipeline.add({ host, probe });
  }

  /** Takes each result as it is staged in the store. */
  observe(result: Result): void {
    if (!this.#exists(result)) return;
    if (hasMeasured(result)) this.#pipeline.notify([this.#alertsOf(result, result)], this.#clock.now());
    const watched = this.#probes.get(result.probe);
    if (watched?.probe.ping === undefined || !hasMeasured(result)) return;
    const { failing } = watched;
    if (isFailure(result)) failing.set(result.host, result);
    else failing.delete(result.host);
    const pinger = this.#pingers.get(result.probe) ?? new Pinger(result.probe, this.#parts.log, this.#clock);
    this.#pingers.set(result.probe, pinger);
    // All hosts share one URL, where one's success must not be mistaken for another's recovery.
    pinger.ping(watched.probe.ping, failing.values().next().value ?? result);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#pipeline, ...this.#pingers.values()].map((part) => part.stop()));
  }

  #alertsOf({ host, probe }: ProbeRef, result: Result | undefined): ProbeAlerts {
    const own = this.#parts.own.of({ host, probe });
    const update = result === undefined ? { host, probe, alerts: own } : alertsOf(result);
    if (own.length === 0 || result === undefined) return update;
    // The result is an old one, and is not what the notification is about.
    return {
      host,
      probe,
      alerts: [...own, ...(update.alerts ?? [])].sort((a, b) => severity(b.status) - severity(a.status)),
    };
  }

  #exists({ host, probe }: ProbeRef): boolean {
    if (probe === AGENT_ALERTS && host === this.#host) return true;
    return this.#probes.get(probe)?.hosts.has(host) ?? false;
  }
}
