import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { type ConfigError, emptyMap, type MapTree, type Place, type ScalarTree, shownKey, type Tree } from './tree.ts';
import { MAX_DEPTH, ODD_SPACE, parseSyntax, QUOTE_STAR, QUOTE_TAG, TOO_DEEP } from './yaml-syntax.ts';

const MAX_EXPANDED_BYTES = 16 * 1024 * 1024;
/** Added to each value's text length, so that empty values also count towards the limit. */
const BYTES_PER_VALUE = 48;
const CORE_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

/** Without a tree, the text could not be read at all. With one, `errors` holds those that left the rest readable. */
export interface ParsedYaml {
  tree?: MapTree;
  errors: ConfigError[];
}

export function parseYaml(text: string, file: string): ParsedYaml {
  const syntax = parseSyntax(text.replace(/\r\n?/g, '\n'), file);
  if ('errors' in syntax) return syntax;
  const place = { file, line: 1, column: 1 };
  const builder = new TreeBuilder(syntax.placeAt);
  const tree = builder.build(syntax.root, place, 0);
  if (builder.limitError !== undefined) return { errors: [builder.limitError] };
  if (tree.kind === 'map') return { tree, errors: builder.errors };
  if (tree.kind === 'scalar' && tree.value === null) return { tree: emptyMap(place), errors: builder.errors };
  return {
    errors: [{ place: tree.place, message: 'the file must hold lines of "key: value", with a space after the colon' }],
  };
}

/** Resolves aliases and merge keys in one pass. The library searches the document anew for each alias. */
class TreeBuilder {
  readonly errors: ConfigError[] = [];
  limitError: ConfigError | undefined;
  readonly #placeAt: (offset: number) => Place;
  readonly #anchors = new Map<string, { tree: Tree; bytes: number; height: number }>();
  #bytes = 0;
  #deepest = 0;

  constructor(placeAt: (offset: number) => Place) {
    this.#placeAt = placeAt;
  }

  build(node: ParsedNode | null, place: Place, depth: number): Tree {
    if (node === null || this.limitError !== undefined) return { kind: 'scalar', place, value: null, blank: true };
    if (isAlias(node)) return this.#alias(node.source, place, depth);
    if (node.tag !== undefined && !CORE_TAG.test(node.tag)) this.errors.push({ place, message: QUOTE_TAG });
    const [bytesBefore, deepestBefore] = [this.#bytes, this.#deepest];
    this.#deepest = depth;
    this.#bytes += BYTES_PER_VALUE + (isScalar(node) ? node.source.length : 0);
    const item = (child: ParsedNode): Tree => this.build(child, this.#placeAt(child.range[0]), depth + 1);
    const tree: Tree = isMap(node)
      ? this.#map(node, place, depth)
      : isSeq(node)
        ? { kind: 'list', place, items: node.items.map(item) }
        : scalar(node, markOddSpace(place, node));
    if (node.anchor !== undefined) {
      this.#anchors.set(node.anchor, { tree, bytes: this.#bytes - bytesBefore, height: this.#deepest - depth });
    }
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return tree;
  }

  #alias(name: string, place: Place, depth: number): Tree {
    const anchor = this.#anchors.get(name);
    if (anchor === undefined) {
      this.errors.push({ place, message: `this alias names no anchor that ends above it. ${QUOTE_STAR}` });
      return { kind: 'scalar', place, value: null };
    }
    this.#bytes += anchor.bytes;
    this.#deepest = Math.max(this.#deepest, depth + anchor.height);
    if (this.#bytes > MAX_EXPANDED_BYTES) this.limitError = { place, message: 'aliases expand the file past 16 MiB' };
    if (this.#deepest > MAX_DEPTH) this.limitError = { place, message: TOO_DEEP };
    return { ...anchor.tree, place };
  }

  #map(node: YAMLMap.Parsed, mapPlace: Place, depth: number): MapTree {
    const map = emptyMap(mapPlace);
    const merged: Tree[] = [];
    for (const { key, value } of node.items) {
      const place = markOddSpace(this.#placeAt(key.range[0]), key);
      if (!isScalar(key)) {
        this.errors.push({ place, message: 'a key must be plain text; put a value that starts with { in quotes' });
        continue;
      }
      this.#bytes += key.source.length;
      const tree = this.build(value, place, depth + 1);
      const first = map.entries.get(key.source);
      if (key.source === '<<' && key.type === 'PLAIN') merged.push(tree);
      // zod would silently drop this key.
      else if (key.source === '__proto__') this.errors.push({ place, message: '"__proto__" cannot be a key' });
      else if (first === undefined) map.entries.set(key.source, tree);
      else {
        const message = `"${shownKey(key.source)}" is set twice, on line ${first.place.line} and line ${place.line}`;
        this.errors.push({ place, message });
      }
    }
    for (const source of merged.flatMap((tree) => (tree.kind === 'list' ? tree.items : [tree]))) {
      if (this.limitError !== undefined) break;
      if (source.kind !== 'map') this.errors.push({ place: source.place, message: '<< takes the alias of a map' });
      else for (const [key, value] of source.entries) if (!map.entries.has(key)) map.entries.set(key, value);
    }
    return map;
  }
}

function markOddSpace(place: Place, node: ParsedNode): Place {
  return isScalar(node) && node.type === 'PLAIN' && ODD_SPACE.test(node.source)
    ? { ...place, hasOddSpace: true }
    : place;
}

function scalar({ value, source }: Scalar.Parsed, place: Place): ScalarTree {
  if (value === null) return { kind: 'scalar', place, value, blank: source === '' };
  // 1.10, 0755, True and a long id would change when converted back to text, and may be meant as text.
  const exact = (typeof value === 'number' || typeof value === 'boolean') && String(value) === source;
  return { kind: 'scalar', place, value: exact ? value : source };
}
