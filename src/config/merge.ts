import { emptyMap, isNull, type MapTree, type Tree } from './tree.ts';

export const SCHEDULE_KEYS = ['every', 'at', 'cron'] as const;

/** The top-level keys whose entries are probes, by name. */
export type EntrySection = 'probes' | 'jobs';

export function isEntrySection(key: PropertyKey | undefined): key is EntrySection {
  return key === 'probes' || key === 'jobs';
}

/** Later layers win: maps merge by key, lists and scalars replace, and null unsets. No null is left in a map. */
export function mergeLayers(layers: MapTree[]): MapTree {
  const merged = emptyMap(layers[0]?.place ?? { file: 'default.yaml', line: 1, column: 1 });
  for (const layer of layers) mergeInto(merged, layer, []);
  return merged;
}

/** Only maps made here are changed, never those of a layer. */
function mergeInto(target: MapTree, later: MapTree, path: string[]): void {
  const isEntry = path.length === 2 && isEntrySection(path[0]);
  if (isEntry || (path.length === 1 && (path[0] === 'defaults' || path[0] === 'job_defaults')))
    dropReplaced(target.entries, later.entries);
  for (const [key, value] of later.entries) {
    if (isNull(value)) target.entries.delete(key);
    else if (value.kind !== 'map') target.entries.set(key, value);
    else {
      const earlier = target.entries.get(key);
      const map = earlier?.kind === 'map' ? earlier : emptyMap(value.place);
      mergeInto(map, value, [...path, key]);
      target.entries.set(key, map);
    }
  }
}

function dropReplaced(earlier: Map<string, Tree>, later: Map<string, Tree>): void {
  const sets = (key: string): boolean => {
    const value = later.get(key);
    return value !== undefined && !isNull(value);
  };
  if (SCHEDULE_KEYS.some(sets)) for (const key of SCHEDULE_KEYS) earlier.delete(key);
  if (sets('run')) for (const key of ['type', 'with', 'fetch', 'max_age']) earlier.delete(key);
  if (sets('fetch')) for (const key of ['type', 'with', 'run', 'args']) earlier.delete(key);
  if (sets('type')) for (const key of ['run', 'fetch', 'max_age']) earlier.delete(key);
  // A map of settings replaces a bare `false`, as it would any scalar. A written `enabled: false` stays.
  const enabled = earlier.get('enabled');
  if (enabled?.kind === 'scalar' && enabled.shorthand && later.size > 0) earlier.delete('enabled');
}
