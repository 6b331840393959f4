/** Where something is written. `file` is the name to show. */
export interface Place {
  file: string;
  line: number;
  column: number;
  /** The key or value here holds a space that YAML takes for text. An error about it then says so. */
  hasOddSpace?: true;
}

/** YAML values that remember where they came from. The place of a map's value is that of its key. */
export type Tree = MapTree | ListTree | ScalarTree;

export interface MapTree {
  kind: 'map';
  place: Place;
  entries: Map<string, Tree>;
}

export interface ListTree {
  kind: 'list';
  place: Place;
  items: Tree[];
}

export interface ScalarTree {
  kind: 'scalar';
  place: Place;
  value: string | number | boolean | null;
  /** Nothing follows the key, as when the lines below it are commented out. */
  blank?: boolean;
  /** It is the `enabled` that a probe's bare `true` or `false` stands for. */
  shorthand?: boolean;
}

export type Path = readonly PropertyKey[];

/** An error and its location. One that concerns a whole file has no line. */
export interface ConfigError {
  place: Place | { file: string };
  message: string;
}

const MAX_ERRORS_SHOWN = 200;

export function emptyMap(place: Place): MapTree {
  return { kind: 'map', place, entries: new Map() };
}

export function isNull(tree: Tree): boolean {
  return tree.kind === 'scalar' && tree.value === null;
}

export function plain(tree: Tree): unknown {
  if (tree.kind === 'scalar') return tree.value;
  if (tree.kind === 'list') return tree.items.map(plain);
  return Object.fromEntries(Array.from(tree.entries, ([key, value]) => [key, plain(value)]));
}

export function subtree(tree: Tree | undefined, [key, ...rest]: Path): Tree | undefined {
  if (key === undefined || tree === undefined) return tree;
  if (tree.kind === 'scalar') return undefined;
  return subtree(tree.kind === 'map' ? tree.entries.get(String(key)) : tree.items[Number(key)], rest);
}

/** The place of a path, or of as much of it as exists. */
export function placeOf(tree: Tree, path: Path): Place {
  return subtree(tree, path)?.place ?? placeOf(tree, path.slice(0, -1));
}

/** A copy that lacks these paths. The original may be shared through an alias, so it stays as it is. */
export function without(tree: MapTree, paths: Path[]): MapTree {
  const entries = new Map(tree.entries);
  const deeper = new Map<string, Path[]>();
  for (const [key, ...rest] of paths) {
    if (rest.length === 0) entries.delete(String(key));
    else if (!deeper.get(String(key))?.push(rest)) deeper.set(String(key), [rest]);
  }
  for (const [key, rest] of deeper) {
    const value = entries.get(key);
    if (value?.kind === 'map') entries.set(key, without(value, rest));
  }
  return { ...tree, entries };
}

/** A key as an error may show it. After a typo, YAML may read a value, perhaps a secret, as part of the key. */
export function shownKey(key: string): string {
  const [word = ''] = /^[\p{L}\p{N}_. -]{0,64}/u.exec(key) ?? [];
  return word === key ? key : `${word}…`;
}

export function shownPath(path: Path): string {
  return path
    .map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${shownKey(String(key))}`))
    .join('');
}

/** Each error once, as `file:line:column: message`, in the order of the files and their lines. */
export function errorLines(errors: ConfigError[]): string[] {
  const files = new Map([...new Set(errors.map(({ place }) => place.file))].map((file, index) => [file, index]));
  const sorted = errors
    .map(({ place, message }) => ({
      line: 0,
      column: 0,
      ...place,
      message: withHint(message, place),
      order: files.get(place.file) ?? 0,
    }))
    .sort((a, b) => a.order - b.order || a.line - b.line || a.column - b.column);
  const lines = [
    ...new Set(sorted.map((f) => `${f.file}${f.line === 0 ? '' : `:${f.line}:${f.column}`}: ${f.message}`)),
  ];
  const more = lines.length - MAX_ERRORS_SHOWN;
  return more > 0 ? [...lines.slice(0, MAX_ERRORS_SHOWN), `… and ${more} more`] : lines;
}

function withHint(message: string, place: ConfigError['place']): string {
  return 'hasOddSpace' in place
    ? `${message}; it has a no-break space or an invisible one, so use plain spaces`
    : message;
}
