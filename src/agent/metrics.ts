import type { Config } from '../model/config.ts';
import type { MetricsListener } from '../outputs/metrics/listener.ts';
import type { WantedOutput } from '../outputs/outputs.ts';
import type { StoreReader } from '../store/store.ts';
import type { Log } from '../system/log/log.ts';

/** The agent's Prometheus and OpenTelemetry outputs. It loads their code only for a config that asks for one. */
export class AgentMetrics {
  readonly #parts: { store: StoreReader; log: Log };
  /** Shared with the source, so that a running output sees each new config. */
  #current: { config: Config } | undefined;
  #listener: MetricsListener | undefined;
  #isStopped = false;

  constructor(parts: { store: StoreReader; log: Log }) {
    this.#parts = parts;
  }

  /** Opens, moves or closes the port, and gives the outputs that the config names. */
  async apply(config: Config): Promise<WantedOutput[]> {
    const { store, log } = this.#parts;
    const { metricsListen, outputs = {} } = config;
    if (!(this.#listener || metricsListen || outputs.remoteWrite || outputs.otlp)) return [];
    const current = Object.assign(this.#current ?? {}, { config });
    this.#current = current;
    const source = (await import('../outputs/metrics/agent-source.ts')).agentSource(store, () => current.config);
    if (metricsListen) this.#listener ??= new (await import('../outputs/metrics/listener.ts')).MetricsListener(log);
    if (!this.#isStopped) await this.#listener?.apply(metricsListen, source);
    return (await import('../outputs/push/wanted.ts')).wantedPushOutputs(outputs, store, source);
  }

  stop(): void {
    this.#isStopped = true;
    this.#listener?.stop();
  }
}
