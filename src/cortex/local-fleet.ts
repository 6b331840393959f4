import { existsSync } from 'node:fs';
import { errorMessage, UserError } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import { assign } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { askDaemon } from '../service/control.ts';
import { readSavedConfig } from '../service/saved-config.ts';
import { FollowingReader } from '../store/following-reader.ts';
import { periodLogs } from '../store/periods.ts';
import { readHistory } from '../store/probe-state.ts';
import { databasePath } from '../store/sqlite/files.ts';
import { latestResults } from '../store/stored-history.ts';
import type { Fleet, FleetChange, FleetHost, FleetProbe } from './fleet.ts';

type AgentFacts = Pick<FleetHost, 'agentVersion' | 'troubles'> & { isStopped?: boolean };

/** One agent's store and saved config, as a fleet of its host and those it collects from. It is read-only. */
export class LocalFleet implements Fleet {
  store: FollowingReader;
  config: Config;
  /** Why the store cannot be read, if it cannot. */
  error: string | undefined;
  readonly #stateDir: string;
  readonly #listeners = new Set<(change: FleetChange) => void>();
  #hosts = new Map<string, FleetHost>();
  #fingerprint = '';

  constructor(stateDir: string, config: Config) {
    this.#stateDir = stateDir;
    this.config = config;
    this.store = new FollowingReader(stateDir);
  }

  hosts(): FleetHost[] {
    return [...this.#hosts.values()];
  }

  host(name: string): FleetHost | undefined {
    return this.#hosts.get(name);
  }

  subscribe(listener: (change: FleetChange) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Loads what the agent has stored since the last call. */
  async poll(): Promise<void> {
    const agent = await this.#askAgent();
    this.config = readSavedConfig(this.#stateDir, this.config.host)?.config ?? this.config;
    const fingerprint = JSON.stringify([agent, this.config.probes]);
    const before = this.#hosts;
    try {
      if (this.store.isOutdated) {
        const opened = new FollowingReader(this.#stateDir);
        this.store.close();
        this.store = opened;
      }
      if (!this.store.refresh() && fingerprint === this.#fingerprint) return;
      // Without a store nothing is known, not even that a probe has never run.
      const hasStore = existsSync(databasePath(this.#stateDir));
      this.#hosts = hasStore ? this.#readHosts(agent) : new Map();
      const missing = `There is no store in ${this.#stateDir}. No agent has run with this state folder`;
      [this.#fingerprint, this.error] = [hasStore ? fingerprint : '', hasStore ? undefined : missing];
    } catch (error) {
      this.error = errorMessage(error);
      return;
    }
    for (const host of new Set([...before.keys(), ...this.#hosts.keys()])) {
      for (const listener of this.#listeners) listener({ kind: 'host', host });
    }
  }

  readonly requestRun: () => never = refuse;
  readonly revoke: () => never = refuse;
  readonly release: () => never = refuse;
  readonly retire: () => never = refuse;
  readonly allowCollector: () => never = refuse;

  #readHosts({ isStopped, ...agent }: AgentFacts): Map<string, FleetHost> {
    const { host: own, probes } = this.config;
    const latest = latestResults(this.store);
    const byHost = new Map<string, Map<string, FleetProbe>>([[own, new Map()]]);
    const running = probes.filter(({ enabled }) => enabled);
    for (const assignment of assign(running, own)) {
      const { host, probe: config } = assignment;
      const probe = { config, history: readHistory(this.store, host, config.name), current: latest(assignment) };
      byHost.set(host, (byHost.get(host) ?? new Map()).set(config.name, probe));
    }
    const times = [...byHost.values()].flatMap((each) =>
      [...each.values()].flatMap(({ current }) => current?.time ?? []),
    );
    const stopped = isStopped
      ? { lastSeen: times.length === 0 ? undefined : Date.parse(times.sort().at(-1) ?? '') }
      : undefined;
    const hostOf = (name: string, probes: FleetHost['probes']): FleetHost => ({
      name,
      state: 'active',
      groups: (name === own && this.config.kit?.groups) || [],
      collectsFor: [],
      probes,
      stopped: stopped && (name === own ? stopped : {}),
      periodLog: (probe) => periodLogs(this.store.state).get(`${name}/${probe}`),
      ...(name === own ? agent : { collector: own, troubles: [] }),
      // The store is local, so this host is never silent.
      get lastContact(): number | undefined {
        return name === own ? Date.now() : undefined;
      },
    });
    return new Map(Array.from(byHost, ([name, probes]) => [name, hostOf(name, probes)]));
  }

  async #askAgent(): Promise<AgentFacts> {
    try {
      const health = await askDaemon(this.#stateDir, 'health', {}, 10 * SECOND);
      if (health === undefined) return { isStopped: true, troubles: ['The agent is not running'] };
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
