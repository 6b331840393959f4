import { askDaemon } from '../agent/control.ts';
import { readSavedConfig } from '../agent/saved-config.ts';
import { readHistory } from '../agent/standing.ts';
import type { Config } from '../config/model.ts';
import { errorMessage, UserError } from '../errors.ts';
import { FollowingReader } from '../store/following-reader.ts';
import { SECOND } from '../text/quantity.ts';
import type { Fleet, FleetChange, FleetHost } from './fleet.ts';

/** One agent's store and saved config, as a fleet of one host that can only be looked at. */
export class LocalFleet implements Fleet {
  store: FollowingReader;
  config: Config;
  /** Why the store cannot be read, if it cannot. */
  trouble: string | undefined;
  readonly #stateDir: string;
  readonly #listeners = new Set<(change: FleetChange) => void>();
  #host: FleetHost | undefined;
  #described = '';

  constructor(stateDir: string, config: Config) {
    this.#stateDir = stateDir;
    this.config = config;
    this.store = new FollowingReader(stateDir);
  }

  hosts(): FleetHost[] {
    return this.#host === undefined ? [] : [this.#host];
  }

  host(name: string): FleetHost | undefined {
    return name === this.#host?.name ? this.#host : undefined;
  }

  subscribe(listener: (change: FleetChange) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Looks for what the agent has done since the last call. */
  async poll(): Promise<void> {
    const agent = await this.#askAgent();
    this.config = readSavedConfig(this.#stateDir, this.config.host)?.config ?? this.config;
    const { host: name, probes } = this.config;
    const described = JSON.stringify([agent, probes]);
    try {
      if (this.store.isOutdated) {
        const opened = new FollowingReader(this.#stateDir);
        this.store.close();
        this.store = opened;
      }
      if (!this.store.refresh() && described === this.#described) return;
      const latest = new Map(this.store.latest(name).map((result) => [result.probe, result]));
      const running = probes.filter(({ enabled }) => enabled);
      this.#host = {
        name,
        state: 'active',
        groups: [],
        collectsFor: [],
        ...agent,
        // The store is at hand, so this host is never out of reach.
        get lastContact(): number {
          return Date.now();
        },
        probes: new Map(
          running.map((config) => [
            config.name,
            { config, history: readHistory(this.store, name, config.name), current: latest.get(config.name) },
          ]),
        ),
      };
      [this.#described, this.trouble] = [described, undefined];
    } catch (error) {
      this.trouble = errorMessage(error);
      return;
    }
    for (const listener of this.#listeners) listener({ kind: 'host', host: name });
  }

  readonly requestRun: () => never = refuse;
  readonly revoke: () => never = refuse;
  readonly release: () => never = refuse;
  readonly retire: () => never = refuse;
  readonly allowCollector: () => never = refuse;

  async #askAgent(): Promise<Pick<FleetHost, 'agentVersion' | 'troubles'>> {
    try {
      const health = await askDaemon(this.#stateDir, 'health', {}, 10 * SECOND);
      if (health === undefined) return { troubles: ['The agent is not running'] };
      const badKit = health.kitErrors.slice(0, 1).map((error) => `Bad kit, running on the last good config: ${error}`);
      return {
        agentVersion: health.version,
        troubles: health.storeTrouble ? [...badKit, health.storeTrouble] : badKit,
      };
    } catch (error) {
      return { troubles: [errorMessage(error)] };
    }
  }
}

function refuse(): never {
  throw new UserError('this dashboard is read-only');
}
