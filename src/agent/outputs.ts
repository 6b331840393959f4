import { type Clock, systemClock } from '../base/clock.ts';
import type { Folders } from '../base/folders.ts';
import type { Config } from '../model/config.ts';
import { SHARED_IDENTITY, SHARED_IDENTITY_MS } from '../model/shared-identity.ts';
import type { AgentLink } from '../outputs/cortex/open.ts';
import type { OutputHealth } from '../outputs/output.ts';
import type { Outputs, WantedOutput } from '../outputs/outputs.ts';
import type { Store } from '../store/store.ts';
import type { Log } from '../system/log/log.ts';
import { AgentMetrics } from './metrics.ts';

export interface AgentOutputsParts {
  folders: Folders;
  store: Store;
  /** Writes what is staged in the store now. */
  commit: () => void;
  log: Log;
  clock?: Clock;
}

/** What the cortex's output asks of the agent. */
type AgentRequests = Pick<AgentLink, 'errors' | 'run'> & { changes: () => AgentLink['changes'] };

/** Keeps an agent's outputs in step with its config. It loads their code only for a config that has one. */
export class AgentOutputs {
  readonly #parts: AgentOutputsParts;
  readonly #agent: AgentRequests;
  readonly #clock: Clock;
  readonly #metrics: AgentMetrics;
  #outputs: Outputs | undefined;
  /** Tells this process from a copy of it on a cloned machine. */
  readonly #instance = Math.random().toString(36).slice(2);
  /** When the cortex last said that another agent has the same credential. */
  #sharedAt = -Infinity;
  #isStopping = false;

  constructor(parts: AgentOutputsParts, agent: AgentRequests) {
    this.#parts = parts;
    this.#agent = agent;
    this.#clock = parts.clock ?? systemClock;
    this.#metrics = new AgentMetrics(parts);
  }

  async apply(config: Config): Promise<void> {
    const metrics = await this.#metrics.apply(config);
    const wanted = [...(await this.#cortexOutput(config)), ...metrics];
    if (wanted.length > 0) this.#outputs ??= new (await import('../outputs/outputs.ts')).Outputs(this.#parts);
    if (!this.#isStopping) await this.#outputs?.apply(wanted);
  }

  health(): OutputHealth[] {
    return this.#outputs?.health() ?? [];
  }

  get identityError(): string | undefined {
    return Math.abs(this.#clock.now() - this.#sharedAt) < SHARED_IDENTITY_MS ? SHARED_IDENTITY : undefined;
  }

  nudge(): void {
    this.#outputs?.nudge();
  }

  wake(): void {
    this.#outputs?.wake();
  }

  /** Closes the port, and opens no further output. Those that are open go on until `stop`, to send the last results. */
  beginStop(): void {
    this.#isStopping = true;
    this.#metrics.stop();
  }

  stop(): Promise<void> | undefined {
    return this.#outputs?.stop();
  }

  async #cortexOutput(config: Config): Promise<WantedOutput[]> {
    const cortex = config.outputs?.cortex;
    if (cortex === undefined) return [];
    const { folders, store, clock } = this.#parts;
    const link: AgentLink = {
      ...this.#agent,
      stateDir: folders.state,
      store,
      clock,
      instance: this.#instance,
      changes: this.#agent.changes(),
      onShared: () => {
        this.#sharedAt = this.#clock.now();
      },
    };
    const { openCortexOutput } = await import('../outputs/cortex/open.ts');
    // Its settings are the whole config, because its manifest is built from all of it.
    return [{ name: 'cortex', settings: config, open: async (wake) => openCortexOutput(cortex, config, link, wake) }];
  }
}
