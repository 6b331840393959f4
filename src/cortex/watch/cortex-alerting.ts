import type { OwnHealth } from '../../alerting/own-problems.ts';
import { Pipeline, type PipelineParts } from '../../alerting/pipeline.ts';
import type { IncidentLinks } from '../../alerting/receiver.ts';
import { systemClock } from '../../base/clock.ts';
import { type ProbeRef, probeKey } from '../../model/alert.ts';
import { probeOf } from '../../model/api/host-alerts.ts';
import type { Channel } from '../../model/channels.ts';
import { CortexSource, type CortexSourceParts, SELF } from './cortex-source.ts';
import { OutageWait } from './outage-wait.ts';
import type { OpenProblem } from './watcher.ts';

export interface CortexAlertingParts
  extends Omit<PipelineParts, 'source' | 'grouping'>,
    CortexSourceParts,
    IncidentLinks {}

/** Feeds the fleet's problems to the alerting pipeline. One that is resolved within its group's wait is not notified. */
export class CortexAlerting {
  readonly pipeline: Pipeline;
  readonly #parts: CortexAlertingParts;
  readonly #unsubscribe: (() => void)[];
  #mutesVersion = '';

  constructor(parts: CortexAlertingParts) {
    this.#parts = parts;
    const grouping = new OutageWait(parts);
    this.pipeline = new Pipeline({ ...parts, source: new CortexSource(parts), grouping });
    this.#unsubscribe = [
      parts.watcher.onChange((problem) => {
        grouping.observe(problem);
        this.#add(problem);
      }),
      parts.fleet.subscribe((change) => {
        if (change.kind === 'result') this.#addIfRepaired(change.result);
      }),
    ];
  }

  /** A new channel is notified of the problems that are open. */
  apply(channels: readonly Channel[]): void {
    const { watcher, own, clock = systemClock } = this.#parts;
    this.pipeline.apply(channels);
    own?.outputsOpened(clock.now());
    for (const problem of watcher.problems()) this.#add(problem);
    for (const problem of own?.all ?? []) this.pipeline.add(problem);
  }

  /** To be called each second, after the watcher's tick. `health` is what is wrong with the cortex itself. */
  tick(now: number, health: Omit<OwnHealth, 'channels'> = { outputs: [] }): void {
    const { own, mutes } = this.#parts;
    const changed = own?.update(SELF, { ...health, channels: this.pipeline.failures() }, [], now) ?? [];
    for (const probe of changed) this.pipeline.add(probe);
    const acknowledged = Array.from(mutes.acknowledgements.all.values(), ({ time }) => time);
    const version = [...acknowledged, ...mutes.silences.all.keys()].join();
    if (version !== this.#mutesVersion) this.pipeline.mutesChanged();
    this.#mutesVersion = version;
    this.pipeline.tick(now);
  }

  stop(): Promise<void> {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    return this.pipeline.stop();
  }

  /** A repair may end with no change of a problem: it failed, or the problem came and went within one batch. */
  #addIfRepaired({ host, probe }: ProbeRef): void {
    const { fleet, state } = this.#parts;
    const { helped, started } = fleet.host(host)?.notesOf?.(probe)?.repair ?? {};
    const isNew = helped !== undefined && state.repairs.get(probeKey({ host, probe })) !== started;
    if (isNew) this.pipeline.add({ host, probe });
  }

  #add(problem: OpenProblem): void {
    this.pipeline.add({ host: problem.host, probe: probeOf(problem), hasRecovery: problem.status === 'ok' });
  }
}
