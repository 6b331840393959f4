// How the pages and the CSV word a change to a report.
import { printable } from '../../base/text/printable.ts';
import type { Json } from '../result.ts';
import { valueText } from './labels.ts';

/** Reports name their units in their keys. */
const BYTES_BY_SUFFIX: [suffix: RegExp, bytes: number][] = [
  [/_bytes$/, 1],
  [/_gib$/, 2 ** 30],
];

function nameText(key: string): string {
  return key.replace(/_(bytes|gib)$/, '').replaceAll('_', ' ');
}

/** `disks[sdb].size_bytes` becomes `disks › sdb › size`. What is in brackets is a name, and stays as it is. */
export function pathText(path: string): string {
  const parts = [...path.matchAll(/\[([^\]]*)\]|[^.[]+/g)].map(([part, name]) => name ?? nameText(part));
  return printable(parts.join(' › '));
}

/** A value of a report, by the key or path that holds it. */
export function reportValueText(key: string, value: Json | undefined): string {
  if (value === undefined || value === null) return 'none';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.map((item) => reportValueText(key, item)).join('; ') || 'none';
  if (typeof value === 'object') {
    const fields = Object.entries(value).filter(([, field]) => field !== undefined);
    return fields.map(([name, field]) => `${printable(nameText(name))} ${reportValueText(name, field)}`).join(', ');
  }
  const [, bytes] = BYTES_BY_SUFFIX.find(([suffix]) => suffix.test(key)) ?? [];
  return typeof value === 'number' && bytes !== undefined ? valueText(value * bytes, 'B') : printable(String(value));
}

/** Both sides of a change. Sizes that round to the same text are given exactly. */
export function changeTexts(change: { path: string; before?: Json; after?: Json }): {
  before?: string;
  after?: string;
} {
  const texts = (key: string): (string | undefined)[] =>
    [change.before, change.after].map((value) => (value === undefined ? undefined : reportValueText(key, value)));
  const [before, after] = texts(change.path);
  if (before !== after) return { before, after };
  const [exactBefore, exactAfter] = texts('');
  return { before: exactBefore, after: exactAfter };
}
