// A block is some results of one probe, oldest first, in two halves: see block-samples.ts for the first.
// The second, `details`, is the rest of each result's JSON as a template with its numbers taken out, so that
// messages that differ only in their figures cost only those. Deflated, it holds: the templates and the count of
// gap columns as JSON; columns of sequence numbers, flags, templates, and two parts of run ids; the gap columns.
import { deflateSync, inflateSync } from 'node:zlib';
import type { Result, Sample } from '../../model/result.ts';
import { decoding } from '../errors.ts';
import { ColumnReader, ColumnWriter } from './columns.ts';
import { Dictionary } from './dictionary.ts';
import { packOutline } from './outline.ts';
import { packSamples, tabulate, unpackSamples } from './samples.ts';

/** A stored result, with its place in the order of recording and its time in epoch milliseconds. */
export interface StoredResult {
  seq: number;
  time: number;
  result: Result;
}

export interface Block {
  samples: Uint8Array;
  details: Uint8Array;
}

// Each flag says that a field is null in the template and comes from columns. An unusual value stays in the template.
const TIME = 1;
const RUN_ID = 2;
const SAMPLES = 4;

// JSON text never holds a raw control character.
const GAP = '\x01';
const NUMBER = /\d+(?:\.\d+)?/g;

export function inTimeOrder(a: StoredResult, b: StoredResult): number {
  return a.time - b.time || a.seq - b.seq;
}

export function packBlock(entries: readonly StoredResult[]): Block & { outline: Uint8Array | null } {
  const templates = new Dictionary();
  const gaps: number[][] = [];
  const rows = entries.map(({ seq, time, result }) => {
    const flags =
      (result.time === new Date(time).toISOString() ? TIME : 0) |
      (/^[0-9a-f]{26}$/.test(result.run_id) && result.run_id.slice?.(0, 12) === hex(time, 12) ? RUN_ID : 0) |
      (Array.isArray(result.samples) && result.samples.every((one) => Number.isFinite(one?.value)) ? SAMPLES : 0);
    const rest: Record<string, unknown> = { ...result };
    if (flags & TIME) rest.time = null;
    if (flags & RUN_ID) rest.run_id = null;
    if (flags & SAMPLES) rest.samples = null;
    let gap = 0;
    const template = JSON.stringify(rest).replace(NUMBER, (digits) => {
      const value = Number(digits);
      if (String(value) !== digits) return digits;
      if (gap === gaps.length) gaps.push([]);
      gaps[gap++]?.push(value);
      return GAP;
    });
    const idPart = (from: number, to: number): number =>
      flags & RUN_ID ? Number.parseInt(result.run_id.slice(from, to), 16) : 0;
    const samples = flags & SAMPLES ? (result.samples as Sample[]) : [];
    return { time, samples, seq, flags, template: templates.id(template), origin: idPart(12, 20), run: idPart(20, 26) };
  });
  const writer = new ColumnWriter();
  writer.json({ templates: templates.texts, gaps: gaps.length });
  for (const field of ['seq', 'flags', 'template', 'origin', 'run'] as const) {
    writer.column(rows.map((row) => row[field]));
  }
  for (const column of gaps) writer.column(column);
  const table = tabulate(rows);
  return { outline: packOutline(table), samples: packSamples(table), details: deflateSync(writer.finish()) };
}

/** `wanted` picks results by their sequence number. The others cost little. */
export function unpackBlock(block: Block, wanted: (seq: number) => boolean = () => true): StoredResult[] {
  return decoding('a block', () => readEntries(block, wanted));
}

function readEntries(block: Block, wanted: (seq: number) => boolean): StoredResult[] {
  const reader = new ColumnReader(inflateSync(block.details));
  const head = reader.json<{ templates: string[]; gaps: number }>();
  const templates = head.templates.map((template) => template.split(GAP));
  const [seqs, allFlags, templateIds, origins, runs] = Array.from({ length: 5 }, () => reader.column());
  // Reversed, so that each result pops its own values.
  const gaps = Array.from({ length: head.gaps }, () => reader.column().reverse());
  const entries: StoredResult[] = [];
  const timed = unpackSamples(block.samples, (index) => wanted(seqs?.[index] as number));
  for (const [index, { time, samples }] of timed.entries()) {
    const own = (column: number[] | undefined): number => column?.[index] as number;
    const parts = templates[own(templateIds)] as string[];
    if (!wanted(own(seqs))) {
      for (let gap = 1; gap < parts.length; gap++) gaps[gap - 1]?.pop();
      continue;
    }
    const result: Result = JSON.parse(parts.reduce((text, part, gap) => text + gaps[gap - 1]?.pop() + part));
    const flags = own(allFlags);
    if (flags & TIME) result.time = new Date(time).toISOString();
    if (flags & RUN_ID) result.run_id = hex(time, 12) + hex(own(origins), 8) + hex(own(runs), 6);
    if (flags & SAMPLES) result.samples = samples;
    entries.push({ seq: own(seqs), time, result });
  }
  return entries;
}

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}
