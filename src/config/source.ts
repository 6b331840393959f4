import type * as z from 'zod';
import { suggestion } from '../base/text/suggestion.ts';
import type { Program, Secret, Source } from '../model/config.ts';
import { probeName } from '../model/probe-name.ts';
import { BUILTINS, findBuiltin } from '../probes/builtins/all.ts';
import type { Builtin } from '../probes/builtins/builtin.ts';
import type { LoadedFleet } from './fleet-file.ts';
import { resolveRemote } from './remote.ts';
import type { Defaults, Entry } from './schema.ts';
import type { Discovery } from './scripts.ts';
import { emptyMap, type Fault, type MapTree, placeOf, shownKey } from './tree.ts';
import { validate } from './validate.ts';

const PROGRAM_KEYS = ['args', 'requires', 'format', 'env', 'diagnose', 'max_output', 'max_samples', 'ssh'] as const;
const MIB = 1024 * 1024;

/** One probe as the merged YAML has it. A script with no entry has an empty one. */
export interface Draft {
  name: string;
  entry: Entry;
  tree: MapTree;
}

/** What all probes of a host share while they are resolved, and where their faults gather. */
export interface Scope {
  defaults: Defaults;
  timezone: string | undefined;
  discovery: Discovery;
  fleet: () => LoadedFleet;
  optionsSchema: (builtin: Builtin) => z.ZodType;
  /** Probes with a faulty key, which may be the very one that says what to run. */
  damaged: Set<string>;
  /** These reject the kit. */
  errors: Fault[];
  /** These fail `check`, and otherwise only their own probe. */
  problems: Fault[];
  warnings: Fault[];
}

export interface Origin {
  source: Source;
  builtin?: Builtin;
  /** The schedule that comes with the source: a script's folder, or a built-in's own. */
  every?: string;
}

/** What a probe runs: its `fetch:`, `run:` or `type:`, else the script of its name, else the built-in. */
export function findSource(draft: Draft, scope: Scope): Origin {
  const { name, entry } = draft;
  const script = scope.discovery.scripts.get(name);
  const fault = (key: string, message: string): Fault => keyFault(draft, key, message);
  const args = entry.args ?? [];
  const chosen = (['fetch', 'run', 'type'] as const).find((key) => entry[key]);
  if (script !== undefined && chosen !== undefined) {
    scope.warnings.push(fault(chosen, `keeps the script ${script.path} from running`));
  }
  if (entry.fetch) return { source: fetchSource(entry.fetch, draft, scope) };
  if (entry.max_age) scope.errors.push(fault('max_age', 'is only for "fetch"'));
  if (entry.run) {
    if (entry.type) scope.errors.push(fault('type', 'cannot stand beside "run"; keep one of them'));
    else if (entry.with) scope.errors.push(fault('with', 'is only for a built-in; a command takes "args" or "env"'));
    const run = typeof entry.run === 'string' ? withArguments(entry.run, args) : [...entry.run, ...args];
    return { source: program('command', run, draft, scope) };
  }
  if (script !== undefined && !entry.type) {
    // Only a warning: dropping in a script that beats a built-in must not make the kit bad.
    if (entry.with) scope.warnings.push(fault('with', `has no effect on the script ${script.path}`));
    return { source: program('script', [script.path, ...args], draft, scope), every: script.every };
  }
  const builtin = findBuiltin(entry.type ? (probeName(entry.type) ?? '') : name);
  const refused = entry.type ? undefined : scope.discovery.refused.get(name);
  const programKeys = PROGRAM_KEYS.filter((key) => entry[key] !== undefined);
  if (builtin !== undefined && (refused === undefined || programKeys.length === 0)) {
    for (const key of programKeys) {
      scope.errors.push(fault(key, `is only for a script or command, and ${builtin.name} is a built-in`));
    }
    return { source: builtinSource(builtin, draft, scope), builtin, every: builtin.every };
  }
  const message = refused ? `cannot run ${refused.path}: ${refused.reason}` : namesNothing(draft);
  if (!scope.damaged.has(name))
    scope.problems.push({ place: placeOf(draft.tree, ['type']), message: `probes.${name} ${message}` });
  const error = { kind: refused?.kind ?? 'not_found', message: `${name} ${message}` } as const;
  return { source: { kind: 'broken', error }, every: refused?.every };
}

export function keyFault({ name, tree }: Draft, key: string, message: string): Fault {
  return { place: placeOf(tree, [key]), message: `probes.${name}.${key} ${message}` };
}

function namesNothing({ name, entry }: Draft): string {
  const builtins = BUILTINS.map((builtin) => builtin.name);
  if (!entry.type) {
    return `names no built-in, script or command${suggestion(name, builtins) ?? '; give it "run" or "type", or add its script'}`;
  }
  const advice = suggestion(entry.type, builtins) ?? '; "probe-agent list" shows them';
  return `has the type "${shownKey(entry.type)}", which is no built-in${advice}`;
}

function builtinSource(builtin: Builtin, { name, entry, tree }: Draft, scope: Scope): Source {
  const given = tree.entries.get('with') ?? emptyMap(tree.place);
  const checked = validate(given, scope.optionsSchema(builtin), ['probes', name, 'with']);
  if (checked.ok) return { kind: 'builtin', type: builtin.name, options: builtin.options && checked.value };
  // A probe that is off may leave its required options to the layer that turns it on.
  const incomplete = entry.enabled === false;
  for (const fault of checked.faults) {
    if (!incomplete || !(fault.missing || fault.path.length === 0)) scope.errors.push(fault);
  }
  return { kind: 'broken', error: { kind: 'not_found', message: checked.faults[0]?.message ?? '' } };
}

function fetchSource(fetch: string, draft: Draft, scope: Scope): Program {
  const { name, entry } = draft;
  for (const key of ['run', 'type', 'with', 'args', 'env', 'requires'] as const) {
    if (entry[key]) scope.errors.push(keyFault(draft, key, 'cannot stand beside "fetch"; keep one of them'));
  }
  if (!entry.ssh && entry.enabled !== false && !scope.damaged.has(name)) {
    scope.errors.push(keyFault(draft, 'fetch', 'needs hosts to fetch from, such as ssh: { hosts: [db1] }'));
  }
  // The lshw report of a large server passes the megabyte that a script gets.
  const maxOutputBytes = entry.max_output ?? Math.max(scope.defaults.max_output ?? 0, 16 * MIB);
  return {
    ...program('command', [], draft, scope),
    env: {},
    fetch,
    maxOutputBytes,
    maxAgeMs: entry.max_age ?? undefined,
  };
}

function program(kind: Program['kind'], run: Program['run'], draft: Draft, scope: Scope): Program {
  const { entry } = draft;
  const { defaults } = scope;
  return {
    kind,
    run,
    format: entry.format ?? defaults.format ?? 'auto',
    // Merging has removed every null.
    env: { ...defaults.env, ...entry.env } as Record<string, Secret>,
    requires: entry.requires ?? [],
    diagnose: entry.diagnose ?? defaults.diagnose ?? true,
    maxOutputBytes: entry.max_output ?? defaults.max_output ?? MIB,
    maxSamples: entry.max_samples ?? defaults.max_samples ?? 10_000,
    ssh: resolveRemote(draft, scope),
  };
}

function withArguments(command: string, args: string[]): string {
  if (args.length === 0) return command;
  return [command.trimEnd(), ...args.map((arg) => `'${arg.replaceAll("'", `'\\''`)}'`)].join(' ');
}
