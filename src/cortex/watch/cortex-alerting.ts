import type { AlertSource, PendingProbe } from '../../alerting/alerts.ts';
import { Pipeline, type PipelineParts } from '../../alerting/pipeline.ts';
import type { Alert, ProbeAlerts, ProbeRef } from '../../model/alert.ts';
import type { Channel } from '../../model/channels.ts';
import { severity } from '../../model/result.ts';
import type { Fleet } from '../fleet.ts';
import { HOST_ALERTS, probeOf } from './host-alerts.ts';
import type { Mutes } from './mutes.ts';
import { OutageWait, type Waits } from './outage-wait.ts';
import type { OpenProblem, Watcher } from './watcher.ts';

export interface CortexAlertingParts extends Omit<PipelineParts, 'source' | 'grouping'> {
  fleet: Fleet;
  watcher: Watcher;
  mutes: Mutes;
  waits: () => Waits;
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
    for (const problem of this.#parts.watcher.problems()) this.#add(problem);
  }

  stop(): Promise<void> {
    this.#unsubscribe();
    return this.pipeline.stop();
  }

  exists({ host: name, probe }: ProbeRef): boolean {
    const host = this.#parts.fleet.host(name);
    return host !== undefined && host.state !== 'retired' && (host.probes.has(probe) || HOST_ALERTS.includes(probe));
  }

  current({ host, probe }: ProbeRef): ProbeAlerts {
    const problems = this.#problemsOf({ host, probe });
    const [worst] = problems;
    const isFromRun = worst === undefined || worst.kind === 'finding' || worst.kind === 'failure';
    const result = isFromRun ? this.#parts.fleet.host(host)?.probes.get(probe)?.current : undefined;
    const alerts = problems.map(({ kind, name, labels: own, status, message, since: began }): Alert => {
      const labels = kind === 'stale' || kind === 'owed' ? { problem: kind } : own;
      const since = result?.time ?? new Date(worst?.since ?? began).toISOString();
      return { host, probe, name, labels, status, message, since };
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

  #add(problem: OpenProblem): void {
    this.pipeline.add({ host: problem.host, probe: probeOf(problem), hasRecovery: problem.status === 'ok' });
  }

  #problemsOf({ host, probe }: ProbeRef): OpenProblem[] {
    return [...this.#parts.watcher.condition(host).problems.values()]
      .filter((problem) => probeOf(problem) === probe && !problem.isOld)
      .sort((a, b) => severity(b.status) - severity(a.status));
  }
}
