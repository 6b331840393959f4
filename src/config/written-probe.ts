import type * as z from 'zod';
import type { Builtin } from '../probes/builtins/builtin.ts';
import type { LoadedFleet } from './fleet-file.ts';
import type { EntrySection } from './merge.ts';
import type { Defaults, ProbeEntry } from './schema.ts';
import type { FoundScripts } from './scripts.ts';
import { type ConfigError, type MapTree, placeOf } from './tree.ts';

/** One probe as the merged YAML has it. A script with no entry has an empty one. */
export interface WrittenProbe {
  section: EntrySection;
  name: string;
  entry: ProbeEntry;
  /** `defaults:` for a probe. For a job, `job_defaults:` over cron's defaults. */
  defaults: Defaults;
  tree: MapTree;
}

/** What all probes of a host share while they are resolved, and the errors collected so far. */
export interface ResolveContext {
  timezone: string | undefined;
  foundScripts: FoundScripts;
  fleet: () => LoadedFleet;
  optionsSchema: (builtin: Builtin) => z.ZodType;
  /** Probes with an invalid key. It may be the key that says what to run, so a missing source is not reported. */
  invalidProbes: Set<string>;
  /** These reject the kit. */
  errors: ConfigError[];
  /** These fail `check`, and otherwise only their own probe. */
  problems: ConfigError[];
  warnings: ConfigError[];
}

export function keyError({ section, name, tree }: WrittenProbe, key: string, message: string): ConfigError {
  return { place: placeOf(tree, [key]), message: `${section}.${name}.${key} ${message}` };
}
