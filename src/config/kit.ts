import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { DAY } from '../base/text/quantity.ts';
import type { Config, Probe } from '../model/config.ts';
import type { Discovered } from '../model/discovered.ts';
import { parseAddress } from '../model/listen-address.ts';
import { type OptionKinds, optionKinds } from '../model/option-kinds.ts';
import { scheduleProblem } from '../model/schedule/schedule.ts';
import { shortName } from '../model/ssh-address.ts';
import type { Builtin } from '../probes/builtins/builtin.ts';
import { checkAfter } from './after.ts';
import { checkDependencies, unmatchedFilters } from './alert-checks.ts';
import { withDiscovered } from './discovered-layer.ts';
import { type LoadedFleet, readFleetFile } from './fleet-file.ts';
import { type Ignored, KitFiles } from './kit-files.ts';
import { mergeLayers } from './merge.ts';
import { resolveOutputs } from './outputs.ts';
import { JOB_DEFAULTS, resolveProbe, writtenSchedule } from './probe.ts';
import { checkRepairs } from './repair.ts';
import { type Defaults, type Settings, settingsSchema } from './schema.ts';
import { discoverScripts, type FoundScripts } from './scripts.ts';
import { type ConfigError, type MapTree, placeOf, subtree, without } from './tree.ts';
import { validate } from './validate.ts';
import type { ResolveContext, WrittenProbe } from './written-probe.ts';

const MIB = 1024 * 1024;

export const NO_KIT = 'is not a kit: it has no default.yaml and no script';

export interface HostKit {
  ok: true;
  config: Config;
  /** The merged YAML. */
  tree: MapTree;
  /** The layers, first to last, relative to the kit. */
  files: string[];
  /** The probes that the YAML switches off. */
  switchedOff: string[];
  problems: ConfigError[];
  warnings: ConfigError[];
  ignored: Ignored[];
}

/** A kit folder, from which the config of any number of hosts can be made. */
export class Kit {
  readonly files: KitFiles;
  readonly #folder: string;
  readonly #kinds: OptionKinds;
  readonly #schema: z.ZodType<Settings>;
  readonly #optionSchemas = new Map<Builtin, z.ZodType>();
  readonly #scripts = new Map<string, FoundScripts>();
  #fleet: LoadedFleet | undefined;

  constructor(folder: string) {
    this.#folder = folder;
    this.#kinds = optionKinds(folder);
    this.#schema = settingsSchema(this.#kinds);
    this.files = new KitFiles(folder, this.#schema);
  }

  /** fleet.yaml. Only a probe with `ssh:` reads it, so an error in it stops no other host's agent. */
  fleet(): LoadedFleet {
    this.#fleet ??= readFleetFile(this.#folder);
    return this.#fleet;
  }

  /** `host` is a short or full name in lower case. `local` is whether local.yaml applies. */
  resolve(
    host: string,
    local: boolean,
    also: string[] = [],
    discovered: Discovered[] = [],
  ): HostKit | { ok: false; errors: ConfigError[] } {
    const layers = this.files.layers(host, local);
    const errors = this.files.errors.concat(layers.flatMap((layer) => layer.errors));
    const trees = layers.flatMap((layer) => layer.tree ?? []);
    // If a layer could not be read, further errors might be false, so stop here.
    if (trees.length < layers.length || this.files.errors.length > 0) return { ok: false, errors };
    const yaml = without(mergeLayers(trees), [['hosts']]);
    const written = validate(yaml, this.#schema);
    if (!written.ok) return { ok: false, errors: errors.concat(written.errors) };

    const { discover, probe_dirs: otherDirs, probes: entries } = written.value;
    const probeDirs = [...new Set([join(this.#folder, 'probes'), ...(otherDirs ?? [])])];
    const foundScripts = cached(this.#scripts, probeDirs.join('\0'), () => discoverScripts(probeDirs));
    const { tree, warnings } = discover
      ? withDiscovered(trees, written.value, foundScripts, discovered)
      : { tree: yaml, warnings: [] };
    const checked = discover ? validate(tree, this.#schema) : written;
    if (!checked.ok) return { ok: false, errors: errors.concat(checked.errors) };
    const settings = checked.value;
    if (layers.length === 0 && foundScripts.scripts.size === 0) {
      errors.push({ place: { file: this.#folder }, message: NO_KIT });
    }
    const context: ResolveContext = {
      timezone: settings.timezone ?? undefined,
      foundScripts,
      fleet: () => this.fleet(),
      invalidProbes: new Set(layers.flatMap((layer) => layer.invalidProbes ?? [])),
      optionsSchema: (builtin) =>
        cached(this.#optionSchemas, builtin, () => builtin.options?.(this.#kinds) ?? z.strictObject({})),
      errors,
      problems: foundScripts.duplicates.map(({ name, path, first }) => ({
        place: { file: path },
        message: `is not run, because ${first} is also named ${name}; rename or remove one`,
      })),
      warnings: (settings.probe_dirs ?? [])
        .filter((dir) => !existsSync(dir))
        .map((dir) => ({ place: placeOf(tree, ['probe_dirs']), message: `probe_dirs: ${dir} does not exist` })),
    };
    const probes = resolveProbes(settings, tree, context, also);
    const outputs = resolveOutputs(settings.outputs, tree, errors);
    const config = { ...hostSettings(settings, host), probeDirs, probes, outputs, ...(discover && { discovered }) };
    checkDependencies(config, tree, context);
    if (errors.length > 0) return { ok: false, errors: errors.concat(context.problems) };
    // Nothing is known of what another host would discover.
    if (local) context.warnings.push(...warnings);
    context.warnings.push(...unmatchedFilters(config, tree, () => this.files.names()));
    return {
      ok: true,
      config,
      tree,
      files: trees.map(({ place }) => place.file),
      switchedOff: Object.keys(entries ?? {}).filter((name) => entries?.[name]?.enabled === false),
      problems: context.problems,
      warnings: context.warnings,
      ignored: this.files.ignored.concat(foundScripts.ignored),
    };
  }
}

function hostSettings(settings: Settings, host: string): Omit<Config, 'probes' | 'probeDirs'> {
  const { log, retention } = settings;
  const timezone = settings.timezone ?? undefined;
  return {
    host: settings.hostname?.toLowerCase() ?? shortName(host),
    timezone,
    concurrency: settings.concurrency ?? 8,
    jobConcurrency: settings.job_concurrency ?? undefined,
    watch: settings.watch ?? true,
    metricsListen: parseAddress(settings.metrics?.listen ?? ''),
    log: { level: log?.level ?? 'info', maxBytes: log?.max_size ?? 10 * MIB, keep: log?.keep ?? 14 },
    retention: {
      ageMs: retention?.age ?? 30 * DAY,
      bytes: retention?.size ?? 256 * MIB,
      incidentsMs: retention?.incidents ?? undefined,
    },
    notify: (settings.notify ?? []).map((channel) =>
      channel.hours ? { ...channel, timezone: channel.timezone ?? timezone } : channel,
    ),
    maintenance: settings.maintenance?.map((window) => ({
      ...window,
      schedule: { ...window.schedule, timezone: window.schedule.timezone ?? timezone },
    })),
  };
}

function resolveProbes(settings: Settings, tree: MapTree, context: ResolveContext, also: string[]): Probe[] {
  const entries = {
    probes: new Map(Object.entries(settings.probes ?? {})),
    jobs: new Map(Object.entries(settings.jobs ?? {})),
  };
  const defaults = {
    probes: usableDefaults('defaults', settings, tree, context.errors),
    jobs: { ...JOB_DEFAULTS, ...usableDefaults('job_defaults', settings, tree, context.errors) },
  };
  const names = new Set([
    ...entries.probes.keys(),
    ...entries.jobs.keys(),
    ...context.foundScripts.scripts.keys(),
    ...also,
  ]);
  const written = [...names].sort().map((name): WrittenProbe => {
    const section = entries.jobs.has(name) ? 'jobs' : 'probes';
    if (section === 'jobs' && entries.probes.has(name)) context.errors.push(nameClash(name, tree));
    const entryTree = subtree(tree, [section, name]);
    const own = entryTree?.kind === 'map' ? entryTree : { ...tree, entries: new Map() };
    return { section, name, entry: entries[section].get(name) ?? {}, defaults: defaults[section], tree: own };
  });
  const probes = written.map((probe) => resolveProbe(probe, context));
  checkAfter(written, probes, context);
  checkRepairs(written, probes, context);
  return probes;
}

function nameClash(name: string, tree: MapTree): ConfigError {
  const { file, line } = placeOf(tree, ['jobs', name]);
  const message = `probes.${name} is also under "jobs", at ${file}:${line}; write it under one of them in every file`;
  return { place: placeOf(tree, ['probes', name]), message };
}

/** A bad schedule in the defaults is one error, not one for each probe. */
function usableDefaults(
  key: 'defaults' | 'job_defaults',
  settings: Settings,
  tree: MapTree,
  errors: ConfigError[],
): Defaults {
  const defaults = settings[key] ?? {};
  const schedule = writtenSchedule(defaults);
  const problem = schedule && scheduleProblem(schedule);
  if (problem === undefined) return defaults;
  errors.push({ place: placeOf(tree, [key, problem.key]), message: `${key}: ${problem.message}` });
  return { ...defaults, every: undefined, at: undefined, cron: undefined };
}

function cached<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}
