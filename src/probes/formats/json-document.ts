import { errorMessage } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import type { Json } from '../../model/result.ts';
import { bounded } from './collector.ts';

export type JsonObject = { [key: string]: Json | undefined };

export type Document = { kind: 'document'; root: Json } | { kind: 'unreadable'; reason: string };

export function parseDocument(text: string): Document {
  if (text.trim() === '') return { kind: 'unreadable', reason: 'there is nothing to read' };
  try {
    return { kind: 'document', root: JSON.parse(text) };
  } catch (error) {
    return { kind: 'unreadable', reason: `it is not valid JSON: ${bounded(printable(errorMessage(error)), 200)}` };
  }
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function asObject(value: Json | undefined): JsonObject {
  return isObject(value) ? value : {};
}
