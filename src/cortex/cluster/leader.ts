import { setTimeout as sleep } from 'node:timers/promises';
import { incidentOf, incidentStatements } from '../../alerting/incident-events.ts';
import { OwnProblems } from '../../alerting/own-problems.ts';
import { alertingState } from '../../alerting/state.ts';
import type { Folders } from '../../base/folders.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { CORTEX_ALERTS, type ProbeRef } from '../../model/alert.ts';
import type { Replica } from '../../store/cortex/replica.ts';
import { FLEET_WIDE, recordMaintenance } from '../../store/incidents/maintenance-history.ts';
import type { Log } from '../../system/log/log.ts';
import type { MetricsStore } from '../engine/metrics-store.ts';
import { logProblem } from '../log-messages.ts';
import { fleetSource } from '../metrics.ts';
import { CortexOutputs } from '../outputs.ts';
import type { CortexSettings } from '../settings.ts';
import type { ViewContext } from '../views/context.ts';
import { CortexAlerting } from '../watch/cortex-alerting.ts';
import type { Mutes } from '../watch/mutes.ts';
import { recordProblem } from '../watch/problem-incidents.ts';
import { unmatchedFilters } from '../watch/unmatched-filters.ts';

/** Short, so that a large fleet's results are compacted steadily and not in bursts. */
const MAINTAIN_EVERY_MS = 5 * SECOND;
/** A slice's time includes its wait behind commits, so a longer pause would let compaction fall behind under load. */
const MAX_PAUSE_MS = 20;

export interface LeaderParts {
  replica: Replica;
  site: ViewContext & { mutes: Mutes };
  metricsStore: MetricsStore;
  folders: Folders;
  settings: () => CortexSettings;
  /** Why cortex.yaml was rejected, if it was. */
  settingsError: () => string | undefined;
  dashboardUrl: () => string;
  log: Log;
  /** Makes open pages fetch everything again. */
  onChange: () => void;
  /** Takes the failure of work that nobody waits for. */
  onError: (error: unknown) => void;
}

/**
 * The work that must be done once for the whole fleet: alerting, outputs and maintenance. A cortex makes one when it
 * takes the lease, and stops it when it loses it. All that it stores goes through `replica.leaderState`.
 */
export class Leader {
  readonly outputs: CortexOutputs;
  readonly #parts: LeaderParts;
  readonly #alerting: CortexAlerting;
  readonly #stopping = new AbortController();
  readonly #unsubscribe: (() => void)[];
  readonly #maintenance: Promise<void>;

  constructor(parts: LeaderParts) {
    this.#parts = parts;
    const { replica, site, folders, settings, log } = parts;
    const { fleet, watcher, mutes } = site;
    const state = replica.leaderState;
    watcher.reloadAll();
    this.#unsubscribe = [
      // Other listeners that must run on one cortex only belong in this list.
      watcher.onChange((problem, previous) => recordProblem(state, fleet, problem, previous, Date.now())),
      watcher.onChange((problem, previous) => logProblem(log, problem, previous, fleet.host(problem.host))),
    ];
    this.#alerting = new CortexAlerting({
      fleet,
      watcher,
      mutes,
      state: alertingState(state),
      commit: () => this.#commit(),
      storeStatus: replica.storage.isShared
        ? undefined
        : { stateDir: folders.state, isBehind: () => replica.storage.error !== undefined },
      place: folders,
      log,
      waits: settings,
      own: new OwnProblems(state),
      linkTo: (change) =>
        change.probe === CORTEX_ALERTS ? undefined : `${parts.dashboardUrl()}/incidents/${incidentOf(change)}`,
      onEvent: (event, now) => {
        for (const statement of incidentStatements(event, now, (host) => fleet.host(host)?.skewMs ?? 0))
          state.stage(statement);
      },
    });
    const store = { state, outbox: () => replica.storage.outbox() };
    // A cursor is saved by the next tick. If that is lost, a batch is sent again.
    this.outputs = new CortexOutputs({ store, commit: () => {} }, log, fleetSource(site));
    watcher.catchUp();
    this.#maintenance = this.#maintain();
  }

  applySettings(): Promise<void> {
    const settings = this.#parts.settings();
    recordMaintenance(this.#parts.replica.leaderState, FLEET_WIDE, settings.maintenance, Date.now());
    this.#alerting.apply(settings.notify);
    for (const warning of unmatchedFilters(this.#parts.site.fleet, settings))
      this.#parts.log.write('warning', 'config_loaded', `cortex.yaml: ${warning}`);
    return this.outputs.apply(settings);
  }

  /** To be called each second, after the watcher's tick. */
  tick(now: number): void {
    const { replica, site, metricsStore, settingsError, onChange } = this.#parts;
    const health = { kitError: settingsError(), storeError: replica.storage.error, outputs: this.outputs.health() };
    this.#alerting.tick(now, health);
    this.outputs.tick();
    metricsStore.tick(() => this.outputs.sentSeq(), now);
    if (site.mutes.prune(site.watcher.problems(), now, () => this.#alerting.pipeline.flappingAlerts())) onChange();
  }

  /** Compares these probes' alerts with what the channels were told, which has been changed from outside the pipeline. */
  review(probes: ProbeRef[]): void {
    for (const probe of probes) this.#alerting.pipeline.add(probe);
    // This also works out when reminders are due.
    this.#alerting.pipeline.mutesChanged();
  }

  channelsTested(names: string[]): void {
    this.#alerting.pipeline.channelsTested(names);
  }

  errors(): string[] {
    return [...this.#alerting.pipeline.troubles(), ...this.outputs.errors()];
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    await Promise.all([this.#alerting.stop(), this.outputs.stop(), this.#maintenance]);
  }

  /**
   * With a shared database, a notification is sent only once it is stored and the lease is confirmed, or the next leader
   * would send it under another id. A cortex that is alone notifies even while its store fails.
   */
  async #commit(): Promise<void> {
    const { replica, onError } = this.#parts;
    try {
      await (replica.storage.isShared ? replica.commit(() => ({})) : replica.flush());
    } catch (error) {
      onError(error);
      if (replica.storage.isShared) replica.endLead();
    }
  }

  async #maintain(): Promise<void> {
    const { replica, settings, onError } = this.#parts;
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const started = performance.now();
      const hasMore = await replica.storage.maintain(settings().retention, Date.now()).catch(onError);
      // The pause leaves the storage to the intake and to commands.
      const pauseMs = hasMore ? Math.min(performance.now() - started, MAX_PAUSE_MS) : MAINTAIN_EVERY_MS;
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
    }
  }
}
