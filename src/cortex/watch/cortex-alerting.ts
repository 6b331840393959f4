import type { AlertSource, PendingProbe } from '../../alerting/alerts.ts';
import type { OwnHealth, OwnProblems } from '../../alerting/own-problems.ts';
import { Pipeline, type PipelineParts } from '../../alerting/pipeline.ts';
import { systemClock } from '../../base/clock.ts';
import { type Alert, CORTEX_ALERTS, type ProbeAlerts, type ProbeRef } from '../../model/alert.ts';
import { HOST_ALERTS, probeOf } from '../../model/api/host-alerts.ts';
import type { Channel } from '../../model/channels.ts';
import { severity } from '../../model/result.ts';
import { type Fleet, isWatched } from '../fleet.ts';
import type { Mutes } from './mutes.ts';
import { OutageWait, type Waits } from './outage-wait.ts';
import type { OpenProblem, Watcher } from './watcher.ts';

/** Cortexes that share a database are one, so their own alerts are not under the name of any one host. */
const SELF: ProbeRef = { host: 'cortex', probe: CORTEX_ALERTS };

export interface CortexAlertingParts extends Omit<PipelineParts, 'source' | 'grouping'> {
  fleet: Fleet;
  watcher: Watcher;
  mutes: Mutes;
  waits: () => Waits;
  own?: OwnProblems;
}

/** Feeds the fleet's problems to the alerting pipeline. One that is resolved within its group's wait is not notified. */
export class CortexAlerting implements AlertSource {
  readonly pipeline: Pipeline;
  readonly #parts: CortexAlertingParts;
  readonly #unsubscribe: () => void;

  constructor(parts: CortexAlertingParts) {
    this.#parts = parts;
    const grouping = new OutageWait(parts);
    this.pipeline = new Pipeline({ ...parts, source: this, grouping });
    this.#unsubscribe = parts.watcher.onChange((problem) => {
      grouping.observe(problem);
      this.#add(problem);
    });
  }

  /** A new channel is notified of the problems that are open. */
  apply(channels: readonly Channel[]): void {
    this.pipeline.apply(channels);
    this.#parts.own?.outputsOpened((this.#parts.clock ?? systemClock).now());
    for (const problem of this.#parts.watcher.problems()) this.#add(problem);
    for (const problem of this.#parts.own?.all ?? []) this.pipeline.add(problem);
  }

  /** Notifies what is wrong with the cortex itself. To be called each second. */
  checkSelf(health: Omit<OwnHealth, 'channels'>, now: number): void {
    const { own } = this.#parts;
    if (own === undefined) return;
    const changed = own.update(SELF, { ...health, channels: this.pipeline.failures() }, [], now);
    for (const probe of changed) this.pipeline.add(probe);
  }

  stop(): Promise<void> {
    this.#unsubscribe();
    return this.pipeline.stop();
  }

  exists({ host: name, probe }: ProbeRef): boolean {
    if (this.#isSelf({ host: name, probe })) return true;
    const host = this.#parts.fleet.host(name);
    return host !== undefined && isWatched(host) && (host.probes.has(probe) || HOST_ALERTS.includes(probe));
  }

  current({ host, probe }: ProbeRef): ProbeAlerts {
    if (this.#isSelf({ host, probe })) return { host, probe, alerts: this.#parts.own?.of({ host, probe }) };
    const problems = this.#problemsOf({ host, probe });
    const [worst] = problems;
    const isFromRun = worst === undefined || worst.kind === 'finding' || worst.kind === 'failure';
    const result = isFromRun ? this.#parts.fleet.host(host)?.probes.get(probe)?.current : undefined;
    const alerts = problems.map(({ kind, name, labels: own, status, message, since: began, runTimes }): Alert => {
      const labels = kind === 'stale' || kind === 'owed' ? { problem: kind } : own;
      return { host, probe, name, labels, status, message, since: new Date(began).toISOString(), ...runTimes };
    });
    return { host, probe, alerts, result };
  }

  /** A probe is muted while all its problems are. An acknowledgement does not hold back a recovery. */
  isMuted(probe: PendingProbe, now: number): boolean {
    const mutes = this.#problemsOf(probe).map((problem) => this.#parts.mutes.of(problem, now));
    return (
      mutes.length > 0 && mutes.every(({ silenced, acknowledged }) => silenced || (acknowledged && !probe.hasRecovery))
    );
  }

  #isSelf({ host, probe }: ProbeRef): boolean {
    return probe === SELF.probe && host === SELF.host;
  }

  #add(problem: OpenProblem): void {
    this.pipeline.add({ host: problem.host, probe: probeOf(problem), hasRecovery: problem.status === 'ok' });
  }

  #problemsOf({ host, probe }: ProbeRef): OpenProblem[] {
    return [...this.#parts.watcher.condition(host).problems.values()]
      .filter((problem) => probeOf(problem) === probe && !problem.isOld)
      .sort((a, b) => severity(b.status) - severity(a.status));
  }
}
