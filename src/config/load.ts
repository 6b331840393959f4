import type { Config } from '../model/config.ts';
import type { Discovered } from '../model/discovered.ts';
import { fullHostName } from './host-name.ts';
import { Kit } from './kit.ts';
import type { Ignored } from './kit-files.ts';
import { errorLines } from './tree.ts';

export interface KitRequest {
  /** The kit's folder, absolute. */
  kit: string;
  /** A short or full name to act as. */
  host?: string;
  hostRoot: string;
  /** Built-ins to have as probes even if the kit does not name them. */
  also?: string[];
  /** What has been discovered. It counts only with `discover: true`. */
  discovered?: Discovered[];
}

/** Plain JSON. Errors, problems and warnings are lines of `file:line:column: message`. */
export type LoadedKit =
  | {
      ok: true;
      config: Config;
      /** The layers, first to last, relative to the kit. */
      files: string[];
      /** The probes that the YAML switches off. */
      switchedOff: string[];
      /** Broken entries and scripts with duplicate names. They fail `check`, but do not stop the daemon. */
      problems: string[];
      /** Settings that have no effect. */
      warnings: string[];
      ignored: Ignored[];
      discoveryError?: string;
    }
  | { ok: false; errors: string[] };

export function loadKit(request: KitRequest): LoadedKit {
  const loaded = new Kit(request.kit).resolve(requestedHost(request), true, request.also, request.discovered);
  if (!loaded.ok) return { ok: false, errors: errorLines(loaded.errors) };
  const { config, files, switchedOff, problems, warnings, ignored } = loaded;
  return {
    ok: true,
    config,
    files,
    switchedOff,
    problems: errorLines(problems),
    warnings: errorLines(warnings),
    ignored,
  };
}

/** The name that picks a host's layers. */
export function requestedHost({ host, hostRoot }: Omit<KitRequest, 'kit'>): string {
  return host?.toLowerCase() ?? fullHostName(hostRoot);
}
