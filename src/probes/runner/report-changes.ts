import { shorten } from '../../base/text/printable.ts';
import type { Json, Report, ReportChange } from '../../model/result.ts';
import { isObject } from '../formats/json-document.ts';

const CHANGES_IN_MESSAGE = 8;

/** What differs between two reports. The items of a list are matched by their `id` or `name`, not their place. */
export function reportChanges(before: Report, after: Report): ReportChange[] {
  return compare('', before, after);
}

/** Changes as one line, such as `kernel: 6.1.0 -> 6.2.0; disks[sdb] is gone`. */
export function describeChanges(changes: readonly ReportChange[]): string {
  const parts = changes.slice(0, CHANGES_IN_MESSAGE).map(({ path, before, after }) => {
    if (after === undefined) return `${path} is gone`;
    if (before === undefined) return `${path} is new`;
    return `${path}: ${show(before)} -> ${show(after)}`;
  });
  if (changes.length > CHANGES_IN_MESSAGE) parts.push(`and ${changes.length - CHANGES_IN_MESSAGE} more`);
  return parts.join('; ');
}

function compare(path: string, before: Json | undefined, after: Json | undefined): ReportChange[] {
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  if (isObject(before) && isObject(after)) {
    const fields = [before, after].map((report) => new Map(Object.entries(report)));
    return compareParts(fields, (key) => (path === '' ? key : `${path}.${key}`));
  }
  // A report may leave a list out when it is empty.
  const lists = [before ?? [], after ?? []];
  if (lists.every((list) => Array.isArray(list)))
    return compareParts(lists.map(byIdentity), (key) => `${path}[${key}]`);
  return [{ path, before, after }];
}

function compareParts(parts: Map<string, Json | undefined>[], pathOf: (key: string) => string): ReportChange[] {
  const [before, after] = parts;
  const keys = new Set(parts.flatMap((part) => [...part.keys()]));
  return [...keys].flatMap((key) => compare(pathOf(key), before?.get(key), after?.get(key)));
}

function byIdentity(list: Json[]): Map<string, Json> {
  const items = new Map<string, Json>();
  const counts = new Map<string, number>();
  for (const item of list) {
    const identity = isObject(item) ? (item.id ?? item.name ?? '') : item;
    const key = typeof identity === 'string' ? identity : JSON.stringify(identity);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    items.set(count === 1 && key !== '' ? key : `${key}#${count}`, item);
  }
  return items;
}

function show(value: Json): string {
  return shorten(typeof value === 'string' ? value : JSON.stringify(value), 80);
}
