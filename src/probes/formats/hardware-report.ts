import { counted, formatSize } from '../../base/text/quantity.ts';
import type { Reading } from '../../model/attempt.ts';
import type { Json, Sample } from '../../model/result.ts';
import { bounded } from './collector.ts';
import { isObject } from './json-document.ts';

/** One part of a machine. `id` tells it from the others of its list, from one report to the next. */
export type Part = { id: string; [fact: string]: string | number | undefined };

/** A machine's hardware, from either source. Reports are compared, so it has no values that change on their own. */
export type HardwareReport = {
  source: 'lshw' | 'systeminformation';
  /** Made without root, so serial numbers, memory banks and disks may be missing. */
  partial?: true;
  description?: string;
  product?: string;
  vendor?: string;
  version?: string;
  serial?: string;
  configuration?: Record<string, string | undefined>;
  board?: Record<string, string | undefined>;
  firmware?: Record<string, string | undefined>;
  memory_bytes?: number;
  processors: Part[];
  memory: Part[];
  disks: Part[];
  controllers: Part[];
  network: Part[];
  displays: Part[];
};

const MAX_PARTS = 1024;
const PLACEHOLDER =
  /^(?:|-|\[empty\]|none|n\/a|unknown|default string|not (?:specified|available|provided)|to be filled by o\.e\.m\..*|system (?:serial number|product name|manufacturer|version))$/i;

/** A value as short text. Undefined for the placeholders that firmware writes into unset fields. */
export function fact(value: unknown): string | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = bounded(String(value).trim(), 200);
  return PLACEHOLDER.test(text) ? undefined : text;
}

/** A size or count. Zero stands for unknown in both sources. */
export function amount(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  return typeof number === 'number' && Number.isSafeInteger(number) && number > 0 ? number : undefined;
}

export function total(parts: Part[], key: string): number | undefined {
  return amount(parts.reduce((sum, part) => sum + (amount(part[key]) ?? 0), 0));
}

/** Parts in an order that does not depend on how they were found, each with an id of its own. */
export function ordered(parts: Part[]): Part[] {
  const seen = new Map<string, number>();
  return parts
    .slice(0, MAX_PARTS)
    .map((part) => ({ part, key: `${part.id.replace(/\d+/g, (n) => n.padStart(8, '0'))} ${JSON.stringify(part)}` }))
    .sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))
    .map(({ part }) => {
      const count = (seen.get(part.id) ?? 0) + 1;
      seen.set(part.id, count);
      return count === 1 ? part : { ...part, id: `${part.id} #${count}` };
    });
}

export function hardwareReading(report: HardwareReport): Reading {
  const { processors, memory_bytes, disks, network, partial } = report;
  // Without root, lshw lists no disks, which is not the same as there being none.
  const diskCount = partial && disks.length === 0 ? undefined : disks.length;
  const figures: [string, number | undefined, string?][] = [
    ['sockets', amount(processors.length)],
    ['cores', total(processors, 'cores')],
    ['memory_bytes', memory_bytes, 'B'],
    ['disks', diskCount],
    ['disk_bytes', total(disks, 'size_bytes'), 'B'],
    ['network_interfaces', network.length],
  ];
  const samples = figures.flatMap(([name, value, unit]): Sample[] =>
    value === undefined ? [] : [unit ? { name, value, unit } : { name, value }],
  );
  const summary = [
    [report.vendor, report.product].filter(Boolean).join(' '),
    processors.length > 0 && counted(processors.length, 'processor'),
    memory_bytes && `${formatSize(memory_bytes)} of memory`,
    diskCount !== undefined && counted(diskCount, 'disk'),
  ];
  const note = partial ? ' (partial: only root can see all of the hardware)' : '';
  return {
    message: `${summary.filter(Boolean).join(', ') || 'no parts found'}${note}`,
    samples,
    // As it will come back from the store: without the facts that are unknown.
    report: JSON.parse(JSON.stringify(report), (_, value) => (isEmptyMap(value) ? undefined : value)),
  };
}

function isEmptyMap(value: Json): boolean {
  return isObject(value) && Object.keys(value).length === 0;
}
