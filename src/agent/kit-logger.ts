import { counted } from '../base/text/quantity.ts';
import type { LoadedKit } from '../config/load.ts';
import type { LogLevel } from '../model/config.ts';
import type { Discovered } from '../model/discovered.ts';
import type { Log } from '../system/log/log.ts';

const ERRORS_SHOWN = 20;

/** Logs the outcome of each load of the kit. */
export class KitLogger {
  readonly #log: Log;
  readonly #kit: string;
  #ignored = new Set<string>();
  /** How each discovered probe was found, by name. */
  #discovered: Map<string, string>;

  constructor(log: Log, kit: string, discoveredBefore: readonly Discovered[] = []) {
    this.#log = log;
    this.#kit = kit;
    this.#discovered = new Map(discoveredBefore.map(({ name, found }) => [name, found]));
  }

  loaded({ config, ignored, discoveryError }: LoadedKit & { ok: true }): void {
    const on = config.probes.filter(({ enabled }) => enabled).length;
    this.#log.write('info', 'config_loaded', `Loaded ${this.#kit} for ${config.host}: ${counted(on, 'probe')}`);
    const lines = new Set(ignored.map(({ path, reason }) => `${path} is not run: ${reason}`));
    for (const line of lines) if (!this.#ignored.has(line)) this.#log.write('notice', 'script_ignored', line);
    this.#ignored = lines;

    const discovered = new Map(config.discovered?.map(({ name, found }) => [name, found]));
    for (const [name, found] of discovered) {
      if (this.#discovered.get(name) !== found) this.#log.write('info', 'discovery_changed', `Found ${name}: ${found}`);
    }
    for (const name of this.#discovered.keys()) {
      if (!discovered.has(name)) this.#log.write('notice', 'discovery_changed', `Dropped the discovered probe ${name}`);
    }
    this.#discovered = discovered;
    if (discoveryError)
      this.#log.write('err', 'agent_error', `Discovery failed, and will run again: ${discoveryError}`);
  }

  rejected(level: LogLevel, errors: string[], consequence: string): void {
    const more = errors.length > ERRORS_SHOWN ? [`and ${errors.length - ERRORS_SHOWN} more`] : [];
    const list = [...errors.slice(0, ERRORS_SHOWN), ...more].join('; ');
    this.#log.write(level, 'config_rejected', `Rejected ${this.#kit}; ${consequence}: ${list}`);
  }
}
