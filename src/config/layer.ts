import type * as z from 'zod';
import { readBoolean } from '../model/option-kinds.ts';
import { NAME_RULE, probeName } from '../model/probe-name.ts';
import { type EntrySection, isEntrySection } from './merge.ts';
import type { Settings } from './schema.ts';
import { type ConfigError, emptyMap, isNull, type MapTree, shownKey, type Tree, without } from './tree.ts';
import { validate } from './validate.ts';
import type { ParsedYaml } from './yaml-tree.ts';

const SECTIONS = new Set([
  'probes',
  'defaults',
  'jobs',
  'job_defaults',
  'log',
  'retention',
  'notify',
  'outputs',
  'metrics',
]);
/** How many keys of a path lead to one setting. */
const SETTING_DEPTH: Record<PropertyKey, number> = { probes: 3, defaults: 2, jobs: 3, job_defaults: 2 };

export interface Layer extends ParsedYaml {
  /** The probes from which an invalid setting was removed. */
  invalidProbes?: string[];
}

/**
 * One file of the kit, ready to merge. Its invalid settings are left out of the tree, so that the rest can still be
 * checked and all errors reported at once.
 */
export function checkLayer(parsed: ParsedYaml, schema: z.ZodType<Settings>): Layer {
  if (parsed.tree === undefined) return parsed;
  const errors = [...parsed.errors];
  const tree = emptyMap(parsed.tree.place);
  for (const [key, value] of parsed.tree.entries) {
    // As in Compose, x- keys only hold anchors. And a heading with nothing below it must not unset a whole section.
    if (key.startsWith('x-') || (SECTIONS.has(key) && value.kind === 'scalar' && value.blank)) continue;
    tree.entries.set(key, isEntrySection(key) && value.kind === 'map' ? namedEntries(key, value, errors) : value);
  }
  const checked = validate(tree, schema);
  if (checked.ok) return { tree, errors };
  const invalid = checked.errors.map(({ path }) => {
    const [section = ''] = path;
    return path.slice(0, Object.hasOwn(SETTING_DEPTH, section) ? SETTING_DEPTH[section] : 1);
  });
  const invalidProbes = invalid.filter(([section]) => isEntrySection(section)).map(([, name]) => String(name));
  return { tree: without(tree, invalid), errors: errors.concat(checked.errors), invalidProbes };
}

/** The entries of a section under their names in upper case, each a map or null. */
function namedEntries(section: EntrySection, probes: MapTree, errors: ConfigError[]): MapTree {
  const named = emptyMap(probes.place);
  for (const [written, value] of probes.entries) {
    const { place } = value;
    const name = probeName(written);
    const first = named.entries.get(name ?? '');
    const entry = asEntry(value);
    if (name === undefined) errors.push({ place, message: `"${shownKey(written)}" is not a valid name: ${NAME_RULE}` });
    else if (first !== undefined) {
      const lines = `line ${first.place.line} and line ${place.line}`;
      errors.push({ place, message: `${name} is set twice, on ${lines}; names match in any letter case` });
    } else if (entry === undefined) {
      const message = `${section}.${name} must be true, false or a map of settings; a command goes under "run:"`;
      errors.push({ place, message });
    } else named.entries.set(name, entry);
  }
  return named;
}

function asEntry(value: Tree): Tree | undefined {
  if (value.kind !== 'scalar') return value.kind === 'map' ? value : undefined;
  if (value.blank) return emptyMap(value.place);
  if (isNull(value)) return value;
  const enabled = readBoolean(value.value);
  if (enabled === undefined) return undefined;
  return { ...emptyMap(value.place), entries: new Map([['enabled', { ...value, value: enabled, shorthand: true }]]) };
}
