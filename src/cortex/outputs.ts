import { errorMessage } from '../base/errors.ts';
import type { PushSettings } from '../model/push-settings.ts';
import type { LoopParts } from '../outputs/loop.ts';
import type { MetricsSource } from '../outputs/metrics/source.ts';
import type { OutputHealth } from '../outputs/output.ts';
import { Outputs, type WantedOutput } from '../outputs/outputs.ts';
import { wantedPushOutputs } from '../outputs/push/wanted.ts';
import type { Log } from '../system/log/log.ts';
import type { CortexSettings } from './settings.ts';

/** The cortex's outputs. A reload does not wait for them, so their changes are queued here. */
export class CortexOutputs {
  readonly #store: LoopParts['store'];
  readonly #log: Log;
  readonly #source: MetricsSource;
  readonly #outputs: Outputs;
  #lastChange: Promise<void> = Promise.resolve();
  #changes = 0;

  constructor({ store, commit }: Pick<LoopParts, 'store' | 'commit'>, log: Log, source: MetricsSource) {
    [this.#store, this.#log, this.#source] = [store, log, source];
    this.#outputs = new Outputs({ store, commit, log });
  }

  apply({ outputs, metricsStore }: CortexSettings): Promise<void> {
    const wanted = (settings: PushSettings): WantedOutput[] => wantedPushOutputs(settings, this.#store, this.#source);
    const engine = wanted({ remoteWrite: metricsStore?.write }).map((one) => ({ ...one, name: 'metrics_store' }));
    return this.#change([...wanted(outputs), ...engine]);
  }

  /** The sequence number up to which every output has sent. */
  sentSeq(): number {
    if (this.#changes > 0) return 0;
    return (this.#store.outbox().head()?.seq ?? 0) - Math.max(0, ...this.health().map(({ backlog }) => backlog));
  }

  /** To be called each second. */
  tick(): void {
    this.#outputs.nudge();
  }

  health(): OutputHealth[] {
    return this.#outputs.health();
  }

  errors(): string[] {
    return this.health().flatMap(({ name, trouble }) => (trouble ? `Cannot send to ${name}: ${trouble}` : []));
  }

  stop(): Promise<void> {
    return this.#change([]);
  }

  #change(wanted: WantedOutput[]): Promise<void> {
    this.#changes++;
    this.#lastChange = this.#lastChange
      .then(() => this.#outputs.apply(wanted))
      .catch((error) => this.#log.write('err', 'cortex_error', `An output cannot start: ${errorMessage(error)}`))
      .finally(() => this.#changes--);
    return this.#lastChange;
  }
}
