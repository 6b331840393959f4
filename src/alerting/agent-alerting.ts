import { type Clock, systemClock } from '../base/clock.ts';
import type { Folders } from '../base/folders.ts';
import type { ProbeRef } from '../model/alert.ts';
import { assign } from '../model/assignments.ts';
import type { Config, Probe } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import type { Store } from '../store/store.ts';
import { latestResults } from '../store/stored-history.ts';
import { AgentSource, type AgentSourceParts } from './agent-source.ts';
import { hasMeasured } from './alerts.ts';
import type { DeliveryParts } from './deliver.ts';
import type { OnAlertEvent } from './events.ts';
import { forgetNotes, noteResult } from './notes.ts';
import type { OwnHealth, OwnProblems } from './own-problems.ts';
import { isFailure, Pinger } from './pinger.ts';
import { Pipeline } from './pipeline.ts';
import { alertingState } from './state.ts';
import type { StoreStatus } from './unstored.ts';

interface Watched {
  probe: Probe;
  /** The latest result of each host on which it is failing. Only a probe with a ping keeps them. */
  failing: Map<string, Result>;
}

export interface AgentAlertingParts extends Omit<DeliveryParts, 'place'>, Pick<AgentSourceParts, 'rerun'> {
  onEvent?: OnAlertEvent;
  folders: Folders;
  store: Store;
  own: OwnProblems;
  clock?: Clock;
  storeStatus?: StoreStatus;
}

/** Feeds an agent's results and its own problems to the alerting pipeline, and to the probes' pings. */
export class AgentAlerting {
  readonly #parts: AgentAlertingParts;
  readonly #clock: Clock;
  readonly #pipeline: Pipeline;
  readonly #pingers = new Map<string, Pinger>();
  readonly #store: Store;
  readonly #source: AgentSource;
  #probes = new Map<string, Watched>();

  constructor(parts: AgentAlertingParts) {
    const { folders, store, clock = systemClock } = parts;
    this.#parts = parts;
    this.#clock = clock;
    this.#store = store;
    this.#source = new AgentSource({ ...parts, stateDir: folders.state, clock });
    this.#pipeline = new Pipeline({
      ...parts,
      source: this.#source,
      state: alertingState(store.state),
      place: folders,
    });
  }

  get unsent(): number {
    return this.#pipeline.unsent;
  }

  /** A sentence for each channel that is failing. */
  troubles(): string[] {
    return this.#pipeline.troubles();
  }

  channelsTested(names: string[]): void {
    this.#pipeline.channelsTested(names);
  }

  channelFailures(): OwnHealth['channels'] {
    return this.#pipeline.failures();
  }

  apply(config: Config): void {
    const { host, probes, notify } = config;
    this.#source.configure(config);
    forgetNotes(this.#store.state, (probe) => !this.#source.exists(probe));
    const latest = latestResults(this.#store);
    const watch = (probe: Probe): Watched => {
      const assignments = assign([probe], host);
      const results = probe.ping === undefined ? [] : assignments.flatMap((each) => latest(each) ?? []);
      const failing = new Map(results.filter(isFailure).map((result) => [result.host, result]));
      return { probe, failing };
    };
    this.#probes = new Map(probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, watch(probe)]));
    this.#pipeline.apply(notify);
    this.ownProblemsChanged(this.#parts.own.all);
  }

  ownProblemsChanged(probes: readonly ProbeRef[]): void {
    this.#source.refresh();
    for (const { host, probe } of probes) this.#pipeline.add({ host, probe });
  }

  /** To be called when a command has changed a silence or an acknowledgement. */
  mutesChanged(): void {
    this.#source.refresh();
    this.#pipeline.mutesChanged();
  }

  /** Takes each result as it is staged in the store. */
  observe(result: Result): void {
    if (!this.#source.exists(result)) return;
    noteResult(this.#store.state, result);
    this.#source.refresh();
    if (hasMeasured(result)) this.#pipeline.notify([this.#source.alertsOf(result, result)], this.#clock.now());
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
}
