import { setMaxListeners } from 'node:events';
import type { Result } from '../../model/result.ts';
import type { CortexStorage } from '../../store/cortex/storage.ts';
import type { Log } from '../../system/log/log.ts';
import { type SampleSource, storedSamples } from '../charts/samples.ts';
import { EngineClient } from './client.ts';
import { Offloader } from './offloader.ts';
import { withMovedValues } from './remote-samples.ts';
import { joinedSeries } from './series.ts';
import type { EngineSettings } from './settings.ts';

const LEFT_BEHIND =
  'The charts lack samples that have moved to a metrics_store which cortex.yaml no longer names. ' +
  'Name it with "read_only: true", and run "probe-agent cortex copy-history --back"';

/** Where a cortex's samples are: in its store, or also in the engine that its settings name. An output sends them. */
export class MetricsStore {
  readonly #storage: CortexStorage;
  readonly #log: Pick<Log, 'write'>;
  readonly #stopping = new AbortController();
  #identity: string | undefined;
  #client: EngineClient | undefined;
  #offloader: Offloader | undefined;

  constructor(storage: CortexStorage, log: Pick<Log, 'write'>) {
    [this.#storage, this.#log] = [storage, log];
    // Each chart that is being drawn listens to it.
    setMaxListeners(0, this.#stopping.signal);
  }

  /** Only the leader moves samples. Every cortex reads them. */
  apply(settings: EngineSettings | undefined, isLeading: boolean): void {
    const identity = JSON.stringify([settings, isLeading]);
    if (identity === this.#identity) return;
    this.#identity = identity;
    void this.#offloader?.stop();
    const [{ offloads }, log, write] = [this.#storage, this.#log, isLeading ? settings?.write : undefined];
    this.#client = settings && new EngineClient(settings.query, this.#stopping.signal);
    this.#offloader = settings && write && new Offloader({ settings: { ...settings, write }, offloads, log });
    // The storage reports its own failures.
    if (isLeading && write === undefined) this.#stopMoving(settings !== undefined).catch(() => {});
  }

  async #stopMoving(canRead: boolean): Promise<void> {
    await this.#storage.offloads.end();
    if (!canRead && (await this.#storage.results.hasMovedSamples()))
      this.#log.write('warning', 'samples_elsewhere', LEFT_BEHIND);
  }

  readonly samples: SampleSource = (query) =>
    this.#client
      ? joinedSeries(this.#client, this.#storage.results, query)
      : storedSamples(() => this.#storage.results)(query);

  /** A result is worth showing without its samples, so an engine that is down leaves them as moved. */
  readonly complete = async (results: Result[]): Promise<Result[]> =>
    this.#client ? withMovedValues(this.#client, results).catch(() => results) : results;

  /** To be called each second. */
  tick(sentSeq: () => number, now: number): void {
    void this.#offloader?.tick(sentSeq(), now);
  }

  errors(): string[] {
    return this.#offloader?.error === undefined ? [] : [this.#offloader.error];
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#offloader?.stop();
  }
}
