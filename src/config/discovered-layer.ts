// Puts discovered probes beneath the YAML layers.
import { type Discovered, isDiscoverable } from '../model/discovered.ts';
import { probeName } from '../model/probe-name.ts';
import { findBuiltin } from '../probes/builtins/all.ts';
import { mergeLayers } from './merge.ts';
import type { ProbeEntry, Settings } from './schema.ts';
import type { FoundScripts } from './scripts.ts';
import { type ConfigError, type MapTree, type Place, placeOf, subtree, type Tree, without } from './tree.ts';

export const DISCOVERED_FILE = '(discovered)';
const PLACE: Place = { file: DISCOVERED_FILE, line: 0, column: 0 };
/** If the YAML sets one of these options, it has said where the service is. */
const ADDRESS_OPTIONS = ['host', 'port', 'socket', 'url', 'file'];

/** The merged YAML of `layers`, whose settings are given, with the discovered probes beneath it. */
export function withDiscovered(
  layers: MapTree[],
  settings: Settings,
  scripts: FoundScripts,
  discovered: readonly Discovered[],
): { tree: MapTree; warnings: ConfigError[] } {
  const written = settings.probes ?? {};
  const hasOwnSource = (name: string, type?: string): boolean => {
    const entry = written[name];
    const hasOtherType = Boolean(entry?.type) && probeName(entry?.type ?? '') !== type;
    const isScript = scripts.scripts.has(name) || scripts.refused.has(name);
    return Boolean(entry?.run ?? entry?.fetch ?? settings.jobs?.[name]) || hasOtherType || isScript;
  };
  const isReplaced = ({ name, type, replaces }: Discovered): boolean => {
    if (replaces === undefined) return hasOwnSource(name, type);
    const isNamed = written[replaces] && (written[replaces].enabled === false || findBuiltin(replaces) !== undefined);
    return Boolean(isNamed) || hasOwnSource(replaces) || hasOwnSource(name, type);
  };
  const added = discovered.filter((probe) => findBuiltin(probe.type) !== undefined && !isReplaced(probe));
  const entries = Object.fromEntries(added.map((probe) => [probe.name, entryOf(probe, written[probe.name])]));
  const merged = mergeLayers([toMap({ probes: entries }), ...layers]);

  // A shared file may adjust a probe that only some hosts have.
  const absent = Object.keys(written).filter(
    (name) => isDiscoverable(name) && !Object.hasOwn(entries, name) && !hasOwnSource(name) && !findBuiltin(name),
  );
  const warnings = absent
    .filter((name) => written[name]?.enabled !== false)
    .map((name) => ({
      place: placeOf(merged, ['probes', name]),
      message: `probes.${name} is not run, because it has not been discovered here; "probe-agent discover" shows what has`,
    }));
  for (const { name } of added.filter((probe) => probe.needsUser && written[probe.name] === undefined)) {
    const message = `${name} was discovered, but is off for lack of rights; write "${name}: { user: root }" or "${name}: false" under probes`;
    warnings.push({ place: PLACE, message });
  }
  const paths = absent.filter((name) => subtree(merged, ['probes', name])).map((name) => ['probes', name]);
  return { tree: without(merged, [['hosts'], ...paths]), warnings };
}

/** A discovered probe as it would be written in a kit. `written` is the kit's own entry of that name. */
export function entryOf(probe: Discovered, written?: ProbeEntry | null): Record<string, unknown> {
  const hasOwnAddress = ADDRESS_OPTIONS.some((key) => written?.with?.[key] !== undefined);
  const options = Object.entries(probe.with ?? {}).filter(
    ([key]) => !hasOwnAddress || !(ADDRESS_OPTIONS.includes(key) || key === 'insecure' || key === 'unit'),
  );
  return {
    type: probe.type,
    ...(options.length > 0 && { with: Object.fromEntries(options) }),
    ...(probe.every && { every: probe.every }),
    ...(probe.needsUser && written === undefined && { enabled: false }),
  };
}

function toMap(value: object): MapTree {
  const entries = Object.entries(value).map(([key, item]): [string, Tree] => [key, toTree(item)]);
  return { kind: 'map', place: PLACE, entries: new Map(entries) };
}

function toTree(value: string | number | boolean | object): Tree {
  if (Array.isArray(value)) return { kind: 'list', place: PLACE, items: value.map(toTree) };
  return typeof value === 'object' && value !== null ? toMap(value) : { kind: 'scalar', place: PLACE, value };
}
