import { errorMessage } from '../errors.ts';
import type { Log } from '../log/log.ts';
import type { MetricsSource } from '../metrics/source.ts';
import type { OutputHealth } from '../outputs/output.ts';
import { Outputs, type WantedOutput } from '../outputs/outputs.ts';
import { wantedPushOutputs } from '../outputs/push/wanted.ts';
import type { Store } from '../store/store.ts';
import type { CortexSettings } from './settings.ts';

/** The cortex's outputs. A reload does not wait for them, so their changes take turns here. */
export class CortexOutputs {
  readonly #store: Store;
  readonly #log: Log;
  readonly #source: MetricsSource;
  readonly #outputs: Outputs;
  #lastChange: Promise<void> = Promise.resolve();

  constructor(store: Store, log: Log, source: MetricsSource) {
    [this.#store, this.#log, this.#source] = [store, log, source];
    this.#outputs = new Outputs({ store, log });
  }

  apply({ outputs }: CortexSettings): Promise<void> {
    return this.#change(wantedPushOutputs(outputs, this.#store, this.#source));
  }

  /** To be called each second. */
  tick(): void {
    this.#outputs.nudge();
  }

  health(): OutputHealth[] {
    return this.#outputs.health();
  }

  troubles(): string[] {
    return this.health().flatMap(({ name, trouble }) => (trouble ? `Cannot send to ${name}: ${trouble}` : []));
  }

  stop(): Promise<void> {
    return this.#change([]);
  }

  #change(wanted: WantedOutput[]): Promise<void> {
    this.#lastChange = this.#lastChange
      .then(() => this.#outputs.apply(wanted))
      .catch((error) => this.#log.write('err', 'cortex_error', `An output cannot start: ${errorMessage(error)}`));
    return this.#lastChange;
  }
}
