import { counted } from '../base/text/quantity.ts';
import type { LoadedKit } from '../config/load.ts';
import type { LogLevel } from '../model/config.ts';
import type { Log } from '../system/log/log.ts';

const ERRORS_SHOWN = 20;

/** Logs the outcome of each load of the kit. */
export class KitLogger {
  readonly #log: Log;
  readonly #kit: string;
  #ignored = new Set<string>();

  constructor(log: Log, kit: string) {
    this.#log = log;
    this.#kit = kit;
  }

  loaded({ config, ignored }: LoadedKit & { ok: true }): void {
    const on = config.probes.filter(({ enabled }) => enabled).length;
    this.#log.write('info', 'config_loaded', `Loaded ${this.#kit} for ${config.host}: ${counted(on, 'probe')}`);
    const lines = new Set(ignored.map(({ path, reason }) => `${path} is not run: ${reason}`));
    for (const line of lines) if (!this.#ignored.has(line)) this.#log.write('notice', 'script_ignored', line);
    this.#ignored = lines;
  }

  rejected(level: LogLevel, errors: string[], consequence: string): void {
    const more = errors.length > ERRORS_SHOWN ? [`and ${errors.length - ERRORS_SHOWN} more`] : [];
    const list = [...errors.slice(0, ERRORS_SHOWN), ...more].join('; ');
    this.#log.write(level, 'config_rejected', `Rejected ${this.#kit}; ${consequence}: ${list}`);
  }
}
