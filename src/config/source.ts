import { suggestion } from '../base/text/suggestion.ts';
import type { Program, Secret, Source } from '../model/config.ts';
import { probeName } from '../model/probe-name.ts';
import { BUILTINS, findBuiltin } from '../probes/builtins/all.ts';
import type { Builtin } from '../probes/builtins/builtin.ts';
import { isProbeModule } from '../probes/scripts/module.ts';
import { shellWord } from '../system/ssh/ssh.ts';
import { resolveRemote } from './remote.ts';
import { programSettings } from './run-settings.ts';
import { declaredFormat } from './scripts.ts';
import { type ConfigError, emptyMap, placeOf, shownKey } from './tree.ts';
import { validate } from './validate.ts';
import { keyError, type ResolveContext, type WrittenProbe } from './written-probe.ts';

const PROGRAM_KEYS = [
  'args',
  'requires',
  'format',
  'env',
  'diagnose',
  'max_output',
  'max_samples',
  'ssh',
  'cwd',
  'nice',
  'shell',
  'exit_codes',
  'keep_output',
] as const;
const MIB = 1024 * 1024;

export interface ResolvedSource {
  source: Source;
  builtin?: Builtin;
  /** The schedule that comes with the source: a script's folder, or a built-in's own. */
  every?: string;
}

/** What a probe runs: its `fetch:`, `run:` or `type:`, else the script of its name, else the built-in. */
export function findSource(probe: WrittenProbe, context: ResolveContext): ResolvedSource {
  const { name, entry } = probe;
  const script = context.foundScripts.scripts.get(name);
  const errorIn = (key: string, message: string): ConfigError => keyError(probe, key, message);
  const args = entry.args ?? [];
  const chosen = (['fetch', 'run', 'type'] as const).find((key) => entry[key]);
  if (script !== undefined && chosen !== undefined) {
    context.warnings.push(errorIn(chosen, `keeps the script ${script.path} from running`));
  }
  if (entry.fetch) return { source: fetchSource(entry.fetch, probe, context) };
  if (entry.max_age) context.errors.push(errorIn('max_age', 'is only for "fetch"'));
  if (entry.run) {
    if (entry.type) context.errors.push(errorIn('type', 'cannot be used together with "run"; keep one of them'));
    else if (entry.with)
      context.errors.push(errorIn('with', 'is only for a built-in; a command takes "args" or "env"'));
    const run = typeof entry.run === 'string' ? withArguments(entry.run, args) : [...entry.run, ...args];
    return { source: program('command', run, probe, context) };
  }
  if (script !== undefined && !entry.type) {
    // Only a warning: dropping in a script that overrides a built-in must not make the kit bad.
    if (entry.with) context.warnings.push(errorIn('with', `has no effect on the script ${script.path}`));
    const source = program('script', [script.path, ...args], probe, context);
    if (!isProbeModule(script.path)) {
      const format = entry.format ?? declaredFormat(script.path) ?? source.format;
      return { source: { ...source, format }, every: script.every };
    }
    if (source.ssh)
      context.errors.push(errorIn('ssh', `cannot run the module ${script.path}, which needs the agent's Node`));
    return { source: { ...source, isModule: true, format: 'result' }, every: script.every };
  }
  const builtin = findBuiltin(entry.type ? (probeName(entry.type) ?? '') : name);
  const refused = entry.type ? undefined : context.foundScripts.refused.get(name);
  const programKeys = PROGRAM_KEYS.filter((key) => entry[key] !== undefined);
  if (builtin !== undefined && (refused === undefined || programKeys.length === 0)) {
    for (const key of programKeys) {
      context.errors.push(errorIn(key, `is only for a script or command, and ${builtin.name} is a built-in`));
    }
    return { source: builtinSource(builtin, probe, context), builtin, every: builtin.every };
  }
  const message = refused ? `cannot run ${refused.path}: ${refused.reason}` : describeMissingSource(probe);
  if (!context.invalidProbes.has(name))
    context.problems.push({ place: placeOf(probe.tree, ['type']), message: `${probe.section}.${name} ${message}` });
  const error = { kind: refused?.kind ?? 'not_found', message: `${name} ${message}` } as const;
  return { source: { kind: 'broken', error }, every: refused?.every };
}

function describeMissingSource({ name, entry }: WrittenProbe): string {
  const builtins = BUILTINS.map((builtin) => builtin.name);
  if (!entry.type) {
    return `names no built-in, script or command${suggestion(name, builtins) ?? '; give it "run" or "type", or add its script'}`;
  }
  const advice = suggestion(entry.type, builtins) ?? '; "probe-agent list" shows them';
  return `has the type "${shownKey(entry.type)}", which is not a built-in${advice}`;
}

function builtinSource(builtin: Builtin, probe: WrittenProbe, context: ResolveContext): Source {
  const { section, name, entry, tree } = probe;
  const given = tree.entries.get('with') ?? emptyMap(tree.place);
  const checked = validate(given, context.optionsSchema(builtin), [section, name, 'with']);
  if (checked.ok) return { kind: 'builtin', type: builtin.name, options: builtin.options && checked.value };
  // A probe that is off may leave its required options to the layer that turns it on.
  const incomplete = entry.enabled === false;
  for (const schemaError of checked.errors) {
    if (!incomplete || !(schemaError.missing || schemaError.path.length === 0)) context.errors.push(schemaError);
  }
  return { kind: 'broken', error: { kind: 'not_found', message: checked.errors[0]?.message ?? '' } };
}

function fetchSource(fetch: string, probe: WrittenProbe, context: ResolveContext): Program {
  const { name, entry } = probe;
  for (const key of ['run', 'type', 'with', 'args', 'env', 'requires'] as const) {
    if (entry[key]) context.errors.push(keyError(probe, key, 'cannot be used together with "fetch"; keep one of them'));
  }
  if (!entry.ssh && entry.enabled !== false && !context.invalidProbes.has(name)) {
    context.errors.push(keyError(probe, 'fetch', 'needs hosts to fetch from, such as ssh: { hosts: [db1] }'));
  }
  // The lshw report of a large server exceeds the 1 MiB default for scripts.
  const maxOutputBytes = entry.max_output ?? Math.max(probe.defaults.max_output ?? 0, 16 * MIB);
  return {
    ...program('command', [], probe, context),
    env: {},
    fetch,
    maxOutputBytes,
    maxAgeMs: entry.max_age ?? undefined,
  };
}

function program(kind: Program['kind'], run: Program['run'], probe: WrittenProbe, context: ResolveContext): Program {
  const { entry, defaults } = probe;
  return {
    kind,
    run,
    format: entry.format ?? defaults.format ?? defaultFormat(probe),
    // Merging has removed every null.
    env: { ...defaults.env, ...entry.env } as Record<string, Secret>,
    requires: entry.requires ?? [],
    diagnose: entry.diagnose ?? defaults.diagnose ?? true,
    maxOutputBytes: entry.max_output ?? defaults.max_output ?? MIB,
    maxSamples: entry.max_samples ?? defaults.max_samples ?? 10_000,
    ssh: resolveRemote(probe, context),
    ...programSettings(probe, run, context),
  };
}

/** A job prints for people, unless it has thresholds, which need samples. */
function defaultFormat({ section, entry }: WrittenProbe): Program['format'] {
  return section === 'jobs' && !entry.warn?.length && !entry.crit?.length ? 'text' : 'auto';
}

function withArguments(command: string, args: string[]): string {
  if (args.length === 0) return command;
  return [command.trimEnd(), ...args.map(shellWord)].join(' ');
}
