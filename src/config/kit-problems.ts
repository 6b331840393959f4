import { lintScripts } from '../probes/scripts/lint.ts';
import { lineWithBashRedirection } from '../probes/scripts/shell-line.ts';
import type { Kit } from './kit.ts';
import { type ConfigError, errorLines } from './tree.ts';

/** A name that no file or pattern is written for. */
const UNKNOWN_HOST = '';
const BASH_REDIRECTION =
  '"&>" in run is bash syntax, which /bin/sh may read as "run in the background". It is run as ">FILE 2>&1"; write that instead';

/** The errors and warnings of a kit across hosts. One that several hosts share is reported once. */
export class KitProblems {
  readonly ignored: Set<string> = new Set();
  readonly #errors = new Map<string, ConfigError>();
  readonly #warnings = new Map<string, ConfigError>();
  readonly #scripts = new Set<string>();
  readonly #commandWarnings = new Set<string>();

  add(loaded: ReturnType<Kit['resolve']>, suffix = ''): void {
    note(this.#errors, loaded.ok ? loaded.problems : loaded.errors, suffix);
    if (!loaded.ok) return;
    note(this.#warnings, loaded.warnings, suffix);
    for (const { path, reason } of loaded.ignored) this.ignored.add(`${path}: ignored: ${reason}`);
    for (const { name, source, enabled } of loaded.config.probes) {
      if (
        enabled &&
        source.kind === 'command' &&
        typeof source.run === 'string' &&
        lineWithBashRedirection(source.run)
      ) {
        this.#commandWarnings.add(`${name}: ${BASH_REDIRECTION}`);
      }
      if (enabled && source.kind === 'script' && source.run[0] !== undefined) this.#scripts.add(source.run[0]);
    }
  }

  /** Every host file, every group, a host that has neither, and the hosts of these names. */
  addAllHosts(kit: Kit, others: string[] = []): void {
    const { named, examples } = kit.files.hosts();
    this.add(kit.resolve(UNKNOWN_HOST, false), ' (for a host with no file)');
    for (const name of new Set([...named, ...others, ...examples]))
      this.add(kit.resolve(name, false), ` (for ${name})`);
  }

  /** Lints the scripts, and returns all errors and warnings as lines of text. */
  async lines(): Promise<{ errors: string[]; warnings: string[] }> {
    const lints = await lintScripts([...this.#scripts]);
    const linted = (wanted: 'error' | 'warning'): string[] =>
      lints
        .filter(({ severity }) => severity === wanted)
        .map(({ path, message }) => (message.startsWith(path) ? message : `${path}: ${message}`));
    return {
      errors: [...errorLines([...this.#errors.values()]), ...linted('error')],
      warnings: [...errorLines([...this.#warnings.values()]), ...this.#commandWarnings, ...linted('warning')],
    };
  }
}

function note(known: Map<string, ConfigError>, errors: ConfigError[], suffix: string): void {
  for (const { place, message } of errors) {
    const key = JSON.stringify([place, message]);
    if (!known.has(key)) known.set(key, { place, message: message + (place.file.startsWith('hosts/') ? '' : suffix) });
  }
}
