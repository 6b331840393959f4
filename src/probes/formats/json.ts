import type { Json } from '../../model/result.ts';
import { Collector, MAX_NAME, type Parsed, quote } from './collector.ts';
import { type Document, isObject, parseDocument } from './json-document.ts';
import { lines } from './lines.ts';
import { parseValue, type Value } from './value.ts';

const MAX_DEPTH = 16;
// A failed JSON.parse is slow, so a flood of broken lines is not tried to its end.
const MAX_BROKEN_LINES = 100;
const NAMED_NON_NUMBERS = 5;
/** A string, which is left alone, or a value that is not finite, as Python, JavaScript and printf write it. */
const NOT_FINITE = /"(?:[^"\\]|\\.)*"?|[+-]?\b(?:nan|inf(?:inity)?)\b/gi;

/** One JSON document, or one object a line. Nested keys and the positions in a list join with `_`. */
export function parseJson(text: string, maxSamples: number): Parsed {
  const collector = new Collector(maxSamples);
  const whole = parseLeniently(text);
  const roots = whole.kind === 'document' ? [whole.root] : objectsByLine(text, collector);
  if (whole.kind === 'unreadable' && roots.length === 0) return whole;

  let message: string | undefined;
  const nonNumbers: string[] = [];
  const flatten = (node: Json | undefined, name: string, depth: number): void => {
    if (typeof node !== 'object' || node === null) {
      const value = toValue(node);
      if (typeof node === 'string' && (depth === 0 ? !value : depth === 1 && name === 'message')) message ??= node;
      else if (value !== undefined) collector.add({ name: depth === 0 ? 'value' : name, ...value });
      else {
        const text = depth === 0 ? 'value' : name;
        collector.noteUnread({ text, reason: `${quote(text)} is not a number` });
        if (nonNumbers.length <= NAMED_NON_NUMBERS) nonNumbers.push(quote(text));
      }
    } else if (depth === MAX_DEPTH) collector.drop(name, `${quote(name)} is nested deeper than ${MAX_DEPTH} levels`);
    else if (name.length > MAX_NAME) collector.drop(name, `${quote(name)} is longer than ${MAX_NAME} characters`);
    else {
      const prefix = depth > 0 ? `${name}_` : Array.isArray(node) ? 'value_' : '';
      const entries = Array.isArray(node) ? node.entries() : Object.entries(node);
      for (const [key, child] of entries) flatten(child, prefix + key, depth + 1);
    }
  };
  for (const root of roots) flatten(root, '', 0);

  // One warning for them all, since a document often has many fields of text.
  if (nonNumbers.length > NAMED_NON_NUMBERS) nonNumbers[NAMED_NON_NUMBERS] = 'and more';
  if (nonNumbers.length > 0) collector.warn(`not a number, so not a sample: ${nonNumbers.join(', ')}`);
  return collector.read({ message });
}

/** `NaN` and `Infinity` are not JSON, but common encoders write them. They must not cost the other values. */
export function parseLeniently(text: string): Document {
  const strict = parseDocument(text);
  if (strict.kind === 'document' || !/^\s*[[{]/.test(text) || !/nan|inf/i.test(text)) return strict;
  const lenient = parseDocument(text.replace(NOT_FINITE, (token) => (token.startsWith('"') ? token : 'null')));
  return lenient.kind === 'document' ? lenient : strict;
}

function toValue(leaf: string | number | boolean | null | undefined): Value | undefined {
  if (typeof leaf === 'string') return parseValue(leaf);
  if (typeof leaf === 'boolean') return { value: leaf ? 1 : 0 };
  return typeof leaf === 'number' && Number.isFinite(leaf) ? { value: leaf + 0 } : undefined;
}

function objectsByLine(text: string, collector: Collector): Json[] {
  const objects: Json[] = [];
  let broken = 0;
  for (const [line, number] of lines(text)) {
    // An object that follows an opening is part of a larger, broken document, and would get the wrong names.
    if (objects.length === 0 && /[[{,]$/.test(line)) break;
    const document = line.startsWith('{') ? parseLeniently(line) : undefined;
    if (document?.kind === 'document' && isObject(document.root)) objects.push(document.root);
    else collector.dropLine(line, `${quote(line)} is not a JSON object`, number);
    if (document?.kind === 'unreadable' && ++broken === MAX_BROKEN_LINES) break;
  }
  return objects;
}
